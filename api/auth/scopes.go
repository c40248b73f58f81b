package auth

import (
	"slices"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

// The scopes. A name is for ever: keys that hold it must go on working.
const (
	PictureUpload = "picture:upload"
	PictureRead   = "picture:read"
	PictureManage = "picture:manage"
	AdminAll      = "admin:*"
	V1All         = "v1:*"
	V1Keys        = "v1:keys"
	V1Faces       = "v1:faces"
	V1Billing     = "v1:billing"
	V1Businesses  = "v1:businesses"
	V1Check       = "v1:check"
	// Everything is in no catalog, so only the command line grants it.
	Everything = "*"
)

// CatalogEntry is a scope that users may grant.
type CatalogEntry struct {
	Value        string        `json:"value"`
	Label        string        `json:"label"`
	Description  string        `json:"description"`
	RequiredRole accounts.Role `json:"requiredRole"`
}

var catalog = []CatalogEntry{
	{PictureUpload, "Upload pictures", "Upload originals via the R2 two-stage flow + admin batch URL ingestion.", accounts.RoleUser},
	{PictureRead, "Read pictures", "Get, list and search pictures, and find similar ones.", accounts.RoleUser},
	{PictureManage, "Manage pictures", "Edit, trash and restore pictures, and manage spaces.", accounts.RoleUser},
	{AdminAll, "Administer", "Every admin endpoint: purge, diagnostics and bans. Does not cover picture:upload.", accounts.RoleAdmin},
	{V1All, "All of /v1", "Every scope that begins with v1:.", accounts.RoleUser},
	{V1Keys, "Manage keys", "List, rename and revoke the owner's keys.", accounts.RoleUser},
	{V1Faces, "Manage faces", "Create, read, change and delete faces and their photos.", accounts.RoleUser},
	{V1Billing, "Read the balance", "Read the key's own budget and spend.", accounts.RoleUser},
	{V1Businesses, "Manage businesses", "Create and list businesses.", accounts.RoleUser},
	{V1Check, "Check and charge", "Ask whether the key may use a face and a model, and pay for it.", accounts.RoleUser},
}

// Catalog lists the scopes that a role may grant.
func Catalog(role accounts.Role) []CatalogEntry {
	return slices.DeleteFunc(slices.Clone(catalog), func(entry CatalogEntry) bool { return !entry.grantableBy(role) })
}

func (e CatalogEntry) grantableBy(role accounts.Role) bool {
	return role == accounts.RoleAdmin || role == e.RequiredRole
}

// Grant returns scopes without repeats, if the role may grant them all.
func Grant(role accounts.Role, scopes []string) ([]string, error) {
	if len(scopes) == 0 {
		return nil, web.Invalid.Errorf("scopes should name at least one scope")
	}
	var granted []string
	for _, scope := range scopes {
		i := slices.IndexFunc(catalog, func(entry CatalogEntry) bool { return entry.Value == scope })
		switch {
		case i < 0:
			known := web.Views(Catalog(role), func(entry CatalogEntry) string { return entry.Value })
			return nil, web.Invalid.Errorf("scopes has %.60q, which is not in the catalog: %s", scope, strings.Join(known, ", "))
		case !catalog[i].grantableBy(role):
			return nil, web.Forbidden.Errorf("granting the scope %s takes the role %s", scope, catalog[i].RequiredRole)
		case !slices.Contains(granted, scope):
			granted = append(granted, scope)
		}
	}
	return granted, nil
}

// WithinSpaces reports whether all that the scopes open can be bounded to spaces.
func WithinSpaces(scopes []string) bool {
	return !slices.ContainsFunc(scopes, func(scope string) bool { return !strings.HasPrefix(scope, "picture:") })
}

// covers applies the wildcard rule: a:b:* covers a:b:<anything>, and * everything.
func covers(granted []string, required string) bool {
	return slices.ContainsFunc(granted, func(scope string) bool {
		if scope == Everything || strings.HasSuffix(scope, ":*") {
			return strings.HasPrefix(required, strings.TrimSuffix(scope, "*"))
		}
		return scope == required
	})
}
