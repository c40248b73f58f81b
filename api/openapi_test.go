package api_test

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/routers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
)

// pageRoots are the first segments of the paths of the HTML pages and what only
// they load, which openapi.yaml leaves out. A route anywhere else must be described.
var pageRoots = []string{
	"approve", "permissions", "river", "account", "users", "apps", "reset-password",
	"{$}", "status", "static", "sign-in", "sign-out", "lists", "batches", "sources", "gallery", "spaces", "trash", "keys", "businesses", "webhooks",
}

var loadOpenAPI = sync.OnceValues(func() (*openapi3.T, error) { return openapi3.NewLoader().LoadFromFile("openapi.yaml") })

// describedRoutes gives the operations of openapi.yaml by their ServeMux patterns.
func describedRoutes(t *testing.T) map[string]*routers.Route {
	doc, err := loadOpenAPI()
	require.NoError(t, err)
	described := map[string]*routers.Route{}
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			described[method+" "+path] = &routers.Route{Spec: doc, Path: path, PathItem: item, Method: method, Operation: operation}
		}
	}
	return described
}

func isPage(pattern string) bool {
	return strings.HasSuffix(pattern, " /oauth/authorize") || slices.Contains(pageRoots, strings.Split(pattern, "/")[1])
}

func TestOpenAPIIsValidAndDescribesEveryRoute(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	served := app.Call("", "GET", "/openapi.yaml", nil).Want(http.StatusOK).Body
	file, err := os.ReadFile("openapi.yaml")
	require.NoError(t, err)
	require.Equal(t, file, served)
	doc, err := openapi3.NewLoader().LoadFromData(served)
	require.NoError(t, err)
	require.NoError(t, doc.Validate(t.Context(), openapi3.EnableSchemaFormatValidation()))

	described, patterns := describedRoutes(t), app.Server.Routes()
	for _, pattern := range patterns {
		assert.True(t, described[pattern] != nil || isPage(pattern), "%q is not in openapi.yaml, nor under one of pageRoots", pattern)
	}
	for pattern := range described {
		assert.True(t, slices.Contains(patterns, pattern), "openapi.yaml has %q, which is not served", pattern)
		assert.False(t, isPage(pattern), "pageRoots would hide new routes beside %q", pattern)
	}
}
