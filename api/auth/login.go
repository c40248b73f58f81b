package auth

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

var errWrongLogin = web.Unauthorized.Errorf("wrong email or password")

// Login returns the user whose e-mail and password these are. An unknown e-mail
// is answered, timed and throttled as a wrong password is.
func (g *Guard) Login(r *http.Request, email, password string) (accounts.User, error) {
	ctx := r.Context()
	email = strings.ToLower(strings.TrimSpace(email))
	if email == "" || password == "" {
		return accounts.User{}, web.Invalid.Errorf("email and password are both required")
	}
	if err := errors.Join(web.CheckText("email", email, longestEmail), web.CheckText("password", password, longestPassword)); err != nil {
		return accounts.User{}, err
	}
	user, err := g.accounts.UserByEmail(ctx, email)
	if err != nil && !errors.Is(err, db.ErrNotFound) {
		return accounts.User{}, err
	}
	if err := g.tryPassword(ctx, user.PasswordHash, password, wrongLoginLimits(email, user.SessionEpoch, g.ClientAddr(r))); err != nil {
		return accounts.User{}, err
	}
	if user.Banned {
		return accounts.User{}, web.Forbidden.Errorf("this account is banned")
	}
	return user, nil
}

// tryPassword holds its slot from reading the limits to counting a failure, so
// guesses sent all at once get hardly more tries than guesses sent in turn.
func (g *Guard) tryPassword(ctx context.Context, hash, password string, limits []accounts.RateLimit) error {
	release, err := takeHashSlot(ctx)
	if err != nil {
		return err
	}
	defer release()
	var longest time.Duration
	for _, limit := range limits {
		wait, err := g.accounts.CallWait(ctx, limit)
		if err != nil {
			return err
		}
		longest = max(longest, wait)
	}
	if longest > 0 {
		message := fmt.Sprintf("too many wrong logins; try again in %.0f seconds", math.Ceil(longest.Seconds()))
		return &web.Error{Kind: web.RateLimited, Message: message, RetryAfter: longest}
	}
	if passwordMatches(hash, password) {
		return nil
	}
	for _, limit := range limits {
		// Hanging up must not make a guess free.
		if _, err := g.accounts.TakeCall(context.WithoutCancel(ctx), limit); err != nil {
			return err
		}
	}
	return errWrongLogin
}

// wrongLoginLimits stop one address guessing at one account long before they
// stop the account's owner elsewhere. A new password, with its new epoch, lifts them.
func wrongLoginLimits(email string, epoch int, addr netip.Addr) []accounts.RateLimit {
	// The e-mail is hashed because people type passwords into the wrong box.
	account := fmt.Sprintf("%x %d", sha256.Sum256([]byte(email)), epoch)
	client := addr.String()
	if addr.Is6() {
		client = netip.PrefixFrom(addr, 64).Masked().String() // one subscriber has all of these
	}
	return []accounts.RateLimit{
		{Subject: "login " + account + " from " + client, Calls: 10, Per: 15 * time.Minute},
		{Subject: "login " + account, Calls: 100, Per: time.Hour},
		{Subject: "login from " + client, Calls: 100, Per: time.Minute},
	}
}
