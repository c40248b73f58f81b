package account

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

const (
	mostSpaces  = 100
	mostOrigins = 100
)

// The values of keyType.
const (
	secretType      = "secret"
	publishableType = "publishable"
	oauthType       = "oauth"
)

func keyType(kind accounts.KeyKind) string {
	switch kind {
	case accounts.PublishableKey:
		return publishableType
	case accounts.OAuthKey:
		return oauthType
	default:
		return secretType
	}
}

// boundFields are the fields of a new key that confine it to spaces and sites. They never change.
type boundFields struct {
	Type     string             `json:"keyType"`
	SpaceIDs optional[[]web.ID] `json:"spaceIds"`
	Origins  optional[[]string] `json:"allowedOrigins"`
}

func (f boundFields) apply(key *accounts.NewKey) error {
	err := cmp.Or(set(&key.SpaceIDs, "spaceIds", f.SpaceIDs, parseSpaces), set(&key.AllowedOrigins, "allowedOrigins", f.Origins, parseOrigins))
	switch {
	case err != nil:
		return err
	case f.Type == publishableType:
		return makePublishable(key)
	case f.Type != "" && f.Type != secretType:
		return web.Invalid.Errorf("keyType should be %s or %s", secretType, publishableType)
	case key.AllowedOrigins != nil:
		return web.Invalid.Errorf("allowedOrigins is for a key whose keyType is %s", publishableType)
	}
	return nil
}

func makePublishable(key *accounts.NewKey) error {
	switch {
	case len(key.SpaceIDs) != 1:
		return web.Invalid.Errorf("spaceIds should name the one space that a publishable key uploads to")
	case len(key.AllowedOrigins) == 0:
		return web.Invalid.Errorf("allowedOrigins should name the sites whose pages hold this publishable key")
	case key.RateLimit == 0:
		return web.Invalid.Errorf("rateLimitRpm is required for a publishable key, since anyone can use it")
	case key.Cap == nil:
		return web.Invalid.Errorf("budgetUsd is required for a publishable key, since anyone can use it")
	case slices.ContainsFunc(key.Scopes, func(scope string) bool { return scope != auth.PictureUpload }):
		return web.Invalid.Errorf("scopes of a publishable key can only be %s", auth.PictureUpload)
	}
	key.Kind, key.Scopes = accounts.PublishableKey, []string{auth.PictureUpload}
	return nil
}

// parseSpaces refuses an empty list, which a program that meant to bound a key could send by mistake.
func parseSpaces(field string, ids []web.ID) ([]int64, error) {
	if ids == nil {
		return nil, nil
	}
	if len(ids) == 0 || len(ids) > mostSpaces || slices.Contains(ids, 0) {
		return nil, web.Invalid.Errorf("%s should have the ids of 1 to %d spaces, or be left out", field, mostSpaces)
	}
	slices.Sort(ids)
	return web.Views(slices.Compact(ids), func(id web.ID) int64 { return int64(id) }), nil
}

func parseOrigins(field string, sites []string) (origins []string, err error) {
	if len(sites) > mostOrigins {
		return nil, web.Invalid.Errorf("%s is over the limit of %d entries", field, mostOrigins)
	}
	for _, site := range sites {
		origin, ok := web.ParseOrigin(site)
		if !ok {
			return nil, web.Invalid.Errorf("%s has %.60q, which is not a site such as https://app.example.com", field, site)
		}
		origins = append(origins, origin)
	}
	return origins, nil
}

// checkSpaces refuses a bound to spaces that the caller is not in, or that the key's scopes would reach past.
func (h handlers) checkSpaces(r *http.Request, key accounts.NewKey) error {
	if len(key.SpaceIDs) > 0 && !auth.WithinSpaces(key.Scopes) {
		return web.Invalid.Errorf("spaceIds can bound only a key whose scopes all begin with picture:")
	}
	check := h.library.CheckView
	if key.Kind == accounts.PublishableKey {
		check = h.ingests.CheckUpload
	}
	for _, id := range key.SpaceIDs {
		if err := check(r.Context(), auth.From(r.Context()).Actor(), id); err != nil {
			return err
		}
	}
	return nil
}

func spaceIDsView(ids []int64) []web.ID {
	if ids == nil {
		return nil
	}
	return web.Views(ids, func(id int64) web.ID { return web.ID(id) })
}
