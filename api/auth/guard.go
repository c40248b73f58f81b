// Package auth knows who is calling and what they may do.
package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Config is the operator's choices. The zero value is the strictest.
type Config struct {
	OpenSignup     bool
	TrustedProxies []netip.Prefix // whose X-Forwarded-For is believed
	SupabaseURL    string         // of the project, with no final slash
	SupabaseIssuer string         // of its tokens, if not SupabaseURL's; "none" if they name none
	SupabaseSecret string         // the project's legacy JWT secret, if it has one
	ClerkURL       string         // of Clerk's backend API
	ClerkSecret    string         // without it, only local keys speak for businesses
}

// errNotLoggedIn is the one answer to every bad credential, so that it tells nothing.
var errNotLoggedIn = web.Unauthorized.Errorf("Not logged in: the token is missing or invalid")

// Guard checks credentials against the database on every request, so a
// revocation, a ban or a change of role holds at once on every front.
type Guard struct {
	cfg        Config
	accounts   *accounts.Store
	log        *slog.Logger
	sessionKey []byte
	supabase   *supabase // nil unless configured
	clerk      *clerk    // nil unless configured
	origins    *http.CrossOriginProtection
	https      bool
	cookiePath string
}

// NewGuard returns the Guard of the installation at baseURL, whose secret signs sessions.
func NewGuard(store *storage.Store, log *slog.Logger, baseURL, secret string, cfg Config) (*Guard, error) {
	base, err := url.Parse(baseURL)
	if err != nil {
		return nil, err
	}
	g := &Guard{
		cfg: cfg, accounts: store.Accounts, log: log,
		sessionKey: deriveSessionKey(secret),
		origins:    http.NewCrossOriginProtection(),
		https:      base.Scheme == "https",
		cookiePath: cmp.Or(base.EscapedPath(), "/"),
	}
	if cfg.SupabaseURL != "" {
		g.supabase = newSupabase(cfg)
	}
	if cfg.ClerkSecret != "" {
		g.clerk = newClerk(cfg.ClerkURL, cfg.ClerkSecret)
	}
	// A proxy may rewrite Host, which older browsers' Origin is compared with.
	return g, g.origins.AddTrustedOrigin(base.Scheme + "://" + base.Host)
}

// Scope lets in a session, or a key that holds scope. Of customers it lets in
// only those who come for V1Faces.
func (g *Guard) Scope(scope string) web.Access {
	if scope == V1Faces {
		return g.access(holds(scope))
	}
	return g.access(holds(scope), isNoCustomer)
}

// Unbounded is Scope for what belongs to no space, so it refuses a key that is bounded to some.
func (g *Guard) Unbounded(scope string) web.Access {
	return g.access(holds(scope), isNoCustomer, isUnbounded)
}

// Uploader is Scope(PictureUpload), and the only Access that lets in a publishable key.
func (g *Guard) Uploader() web.Access { return g.access(mayUpload, isNoCustomer) }

// Admin lets in an admin's session, or an admin's key that holds AdminAll.
func (g *Guard) Admin() web.Access { return g.access(holds(AdminAll), isAdmin) }

// Session lets in the session of a user or an admin, and no key.
func (g *Guard) Session() web.Access { return g.access(isSession, isNoCustomer) }

// Customer lets in any session, and no key.
func (g *Guard) Customer() web.Access { return g.access(isSession) }

// A rule returns why a known caller may not go on, or nil.
type rule func(Caller) error

func holds(scope string) rule {
	return func(c Caller) error {
		if c.Publishable() {
			return web.MissingScope.Errorf("a publishable key can only check and finalize an upload")
		}
		if c.Key != nil && !covers(c.Key.Scopes, scope) {
			return web.MissingScope.Errorf("API key missing required scope: %s", scope)
		}
		return nil
	}
}

func mayUpload(c Caller) error {
	if c.Publishable() {
		return nil
	}
	return holds(PictureUpload)(c)
}

func isUnbounded(c Caller) error {
	if c.Actor().Spaces.Bounded() {
		return web.Forbidden.Errorf("this takes an API key that is not bounded to spaces")
	}
	return nil
}

func isSession(c Caller) error {
	if c.Key != nil {
		return web.MissingScope.Errorf("this takes a session, not an API key")
	}
	return nil
}

func isAdmin(c Caller) error {
	if c.User.Role != accounts.RoleAdmin {
		return web.Forbidden.Errorf("only an admin may do this")
	}
	return nil
}

func isNoCustomer(c Caller) error {
	if c.User.Role == accounts.RoleCustomer {
		return web.Forbidden.Errorf("a customer's account is only for faces and permissions")
	}
	return nil
}

func (g *Guard) access(rules ...rule) web.Access {
	return func(r *http.Request) (context.Context, error) {
		noteKey(r)
		caller, err := g.identify(r)
		if err != nil {
			return nil, err
		}
		web.Note(r.Context(), slog.String("user_id", caller.User.ID.String()))
		for _, check := range rules {
			if err := check(caller); err != nil {
				return nil, caller.Refuse(err)
			}
		}
		return context.WithValue(r.Context(), callerKey{}, caller), nil
	}
}

// BearerToken returns the token in r's Authorization header, or "".
func BearerToken(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

func (g *Guard) identify(r *http.Request) (Caller, error) {
	addr := g.ClientAddr(r)
	switch token := BearerToken(r); {
	case accounts.IsUserKey(token):
		return g.identifyKey(r, token, addr)
	case r.Header.Get("Authorization") == "":
		caller, err := g.identifySession(r.Context(), cookieToken(r), addr)
		if err == nil {
			_, err = g.SameSite(r)
		}
		return caller, err
	case g.supabase != nil && g.supabase.issued(token):
		user, session, err := g.supabaseUser(r.Context(), token)
		return Caller{User: user, addr: addr, session: session}, err
	default:
		return g.identifySession(r.Context(), token, addr)
	}
}

func (g *Guard) identifySession(ctx context.Context, token string, addr netip.Addr) (Caller, error) {
	user, claims, err := g.readSession(ctx, token)
	return Caller{User: user, addr: addr, session: claims.session(), login: claims.login}, err
}

func (g *Guard) identifyKey(r *http.Request, token string, addr netip.Addr) (Caller, error) {
	ctx := r.Context()
	key, owner, err := g.accounts.UseUserKey(ctx, token, addr)
	if errors.Is(err, db.ErrNotFound) {
		return Caller{}, errNotLoggedIn
	}
	if err != nil {
		return Caller{}, err
	}
	caller := Caller{User: owner, Key: &key, addr: addr, audit: func(reason string) {
		if err := g.accounts.AuditRefusal(context.WithoutCancel(ctx), key.ID, reason, addr); err != nil {
			g.log.Warn("a refusal is missing from the audit log", "key_id", key.ID, "error", err)
		}
	}}
	if len(key.Allowlist) > 0 && !within(key.Allowlist, addr) {
		return Caller{}, caller.Refuse(web.Forbidden.Errorf("API key may not be used from this address"))
	}
	if caller.Publishable() && !web.OriginListed(key.AllowedOrigins, r.Header.Get("Origin")) {
		return Caller{}, caller.Refuse(web.Forbidden.Errorf("the request's Origin is not among this publishable key's allowedOrigins"))
	}
	if key.RateLimit == 0 {
		return caller, nil
	}
	// Like the budget, the limit is shared through a rotation's grace.
	wait, err := g.takeKeyCall(ctx, accounts.RateLimit{Subject: fmt.Sprint("key ", key.BudgetID), Calls: key.RateLimit, Per: time.Minute})
	if wait > 0 {
		message := fmt.Sprintf("API key is over its limit of %d requests a minute", key.RateLimit)
		return Caller{}, caller.Refuse(&web.Error{Kind: web.RateLimited, Message: message, RetryAfter: wait})
	}
	return caller, err
}

// takeKeyCall counts a key's call, and tells the caller how many it has left.
func (g *Guard) takeKeyCall(ctx context.Context, limit accounts.RateLimit) (wait time.Duration, err error) {
	left, wait, err := g.accounts.TakeCountedCall(ctx, limit)
	if err == nil {
		web.AnswerHeader(ctx).Set("RateLimit-Remaining", strconv.Itoa(left))
	}
	return wait, err
}

// noteKey puts the start of r's key in its log line, whether or not the key is good.
func noteKey(r *http.Request) {
	if prefix := accounts.KeyPrefix(BearerToken(r)); prefix != "" {
		web.Note(r.Context(), slog.String("key", prefix))
	}
}

func within(nets []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(nets, func(net netip.Prefix) bool { return net.Contains(addr) })
}
