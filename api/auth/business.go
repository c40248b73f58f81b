package auth

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
)

var errBadBusinessKey = web.Unauthorized.Errorf("The API key is invalid, revoked or expired.")

// BusinessCaller is who calls /api/v1/external.
type BusinessCaller struct {
	BusinessID uuid.UUID
	Key        consent.Party // its ID is picdock's or Clerk's id of the key
}

type businessCallerKey struct{}

// BusinessFrom returns the caller that Guard.Business let in.
func BusinessFrom(ctx context.Context) BusinessCaller {
	caller, _ := ctx.Value(businessCallerKey{}).(BusinessCaller)
	return caller
}

// Business lets in a business's key, local or Clerk's, and nothing else. Each
// key may call the route perMinute times a minute.
func (g *Guard) Business(perMinute int) web.Access {
	return func(r *http.Request) (context.Context, error) {
		ctx := r.Context()
		noteKey(r)
		caller, err := g.identifyBusiness(ctx, BearerToken(r), g.ClientAddr(r))
		if err != nil {
			return nil, err
		}
		limit := accounts.RateLimit{Subject: caller.Key.ID + " " + r.Pattern, Calls: perMinute, Per: time.Minute}
		if err := tooMany(g.takeKeyCall(ctx, limit)); err != nil {
			return nil, err
		}
		return context.WithValue(ctx, businessCallerKey{}, caller), nil
	}
}

func tooMany(wait time.Duration, err error) error {
	if wait == 0 {
		return err
	}
	message := fmt.Sprintf("Too many requests. Please retry after %.0f seconds.", math.Ceil(wait.Seconds()))
	return &web.Error{Kind: web.RateLimited, Message: message, RetryAfter: wait}
}

func (g *Guard) identifyBusiness(ctx context.Context, token string, addr netip.Addr) (BusinessCaller, error) {
	if !strings.HasPrefix(token, "ak_") {
		return BusinessCaller{}, web.Unauthorized.Errorf("Expected a Clerk API key (ak_...).")
	}
	local, err := g.accounts.UseBusinessKey(ctx, token, addr)
	key := clerkKey{ID: local.UUID.String()}
	if errors.Is(err, db.ErrNotFound) {
		key, err = g.clerkKey(ctx, token, addr)
	}
	if err != nil {
		return BusinessCaller{}, err
	}
	business, err := g.accounts.ActiveBusiness(ctx, local.Owner, key.Subject)
	if errors.Is(err, db.ErrNotFound) {
		return BusinessCaller{}, web.Unauthorized.Errorf("No active business is tied to this API key.")
	}
	return BusinessCaller{BusinessID: business.ID, Key: consent.Party{ID: key.ID, Addr: addr}}, err
}

// clerkKey asks Clerk. An address that sends many bad keys is stopped first, or
// it could use up the calls that Clerk allows this installation.
func (g *Guard) clerkKey(ctx context.Context, token string, addr netip.Addr) (clerkKey, error) {
	if g.clerk == nil {
		return clerkKey{}, errBadBusinessKey
	}
	if key, ok := g.clerk.remembered(token); ok {
		return key, nil
	}
	badKeys := accounts.RateLimit{Subject: "bad Clerk keys from " + addr.String(), Calls: 100, Per: time.Minute}
	if err := tooMany(g.accounts.CallWait(ctx, badKeys)); err != nil {
		return clerkKey{}, err
	}
	key, err := g.clerk.verify(token)
	if err != nil && !errors.Is(err, errClerkDown) {
		if _, err := g.accounts.TakeCall(context.WithoutCancel(ctx), badKeys); err != nil {
			return clerkKey{}, err
		}
	}
	return key, err
}
