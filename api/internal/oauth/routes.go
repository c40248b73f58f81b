// Package oauth lets other people's apps act for a user, by OAuth's authorization
// code with PKCE. An access token is a key, so the Guard needs no second way in.
// The consent page is the console's.
package oauth

import (
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

type handlers struct {
	accounts *accounts.Store
	guard    *auth.Guard
	signer   *web.Signer
}

// Mount adds the routes.
func Mount(router *web.Router, guard *auth.Guard, store *accounts.Store, signer *web.Signer) {
	h := handlers{accounts: store, guard: guard, signer: signer}
	session := guard.Session()

	router.Handle("POST /api/oauth/apps", session, web.JSON(h.createApp))
	router.Handle("GET /api/oauth/apps", session, web.JSON(h.listApps))
	router.Handle("POST /api/oauth/apps/{id}/delete", session, web.JSON(h.deleteApp))
	router.Handle("GET /api/oauth/grants", session, web.JSON(h.listGrants))

	router.Handle("GET /.well-known/oauth-authorization-server", web.Public, web.JSON(h.metadata))
	router.Handle("POST /oauth/token", web.Public, forApp(h, h.token))
	router.Handle("POST /oauth/revoke", web.Public, forApp(h, h.revoke))
}

// metadata is that of RFC 8414.
type metadata struct {
	Issuer                string   `json:"issuer"`
	AuthorizationEndpoint string   `json:"authorization_endpoint"`
	TokenEndpoint         string   `json:"token_endpoint"`
	RevocationEndpoint    string   `json:"revocation_endpoint"`
	Scopes                []string `json:"scopes_supported"`
	ResponseTypes         []string `json:"response_types_supported"`
	GrantTypes            []string `json:"grant_types_supported"`
	ChallengeMethods      []string `json:"code_challenge_methods_supported"`
	TokenAuthMethods      []string `json:"token_endpoint_auth_methods_supported"`
	RevocationAuthMethods []string `json:"revocation_endpoint_auth_methods_supported"`
	SendsIssuer           bool     `json:"authorization_response_iss_parameter_supported"`
}

func (h handlers) metadata(*http.Request) (metadata, error) {
	authMethods := []string{"none", "client_secret_basic", "client_secret_post"}
	return metadata{
		Issuer: h.signer.URL(""), AuthorizationEndpoint: h.signer.URL("/oauth/authorize"),
		TokenEndpoint: h.signer.URL("/oauth/token"), RevocationEndpoint: h.signer.URL("/oauth/revoke"),
		Scopes:        web.Views(grantable(), func(scope auth.CatalogEntry) string { return scope.Value }),
		ResponseTypes: []string{"code"}, GrantTypes: []string{"authorization_code", "refresh_token"}, ChallengeMethods: []string{"S256"},
		TokenAuthMethods: authMethods, RevocationAuthMethods: authMethods, SendsIssuer: true,
	}, nil
}

// grantable leaves out admin:*, since any user can register an app and send an admin its link.
func grantable() []auth.CatalogEntry { return auth.Catalog(accounts.RoleUser) }
