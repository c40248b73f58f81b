package api_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

// access is who may use a route.
type access struct {
	gate gate
	of   maker // for a route about one thing, which only its owner may reach
}

var (
	upload, read, manage = scope(auth.PictureUpload), scope(auth.PictureRead), scope(auth.PictureManage)
	ingest, admin        = adminWith(auth.PictureUpload), adminWith(auth.AdminAll)
)

// routes has a row for every route.
var routes = map[string]access{
	"GET /healthz":      {gate: public},
	"GET /readyz":       {gate: public},
	"GET /openapi.yaml": {gate: public},

	"POST /auth/register-email":               {gate: public},
	"POST /auth/login":                        {gate: public},
	"POST /auth/refresh":                      {gate: refreshable},
	"POST /api/auth/api-keys":                 {gate: session},
	"GET /api/auth/api-keys":                  {gate: session},
	"GET /api/auth/api-keys/available-scopes": {gate: session},
	"POST /api/auth/api-keys/update":          {session, aKey},
	"POST /api/auth/api-keys/{id}/revoke":     {session, aKey},
	"POST /api/auth/api-keys/{id}/rotate":     {session, aKey},
	"GET /api/auth/api-keys/{id}/audit":       {session, aKey},
	"POST /v1/auth/api-keys":                  {gate: session},
	"GET /v1/auth/api-keys":                   {gate: scope(auth.V1Keys)},
	"PATCH /v1/auth/api-keys/{id}":            {scope(auth.V1Keys), aKey},
	"DELETE /v1/auth/api-keys/{id}":           {scope(auth.V1Keys), aKey},
	"POST /v1/auth/check":                     {gate: scope(auth.V1Check)},
	"GET /v1/billing/balance":                 {gate: scope(auth.V1Billing)},
	"POST /v1/billing/topup":                  {session, aKey},
	"POST /api/admin/users/{id}/ban":          {gate: admin},
	"POST /api/admin/users/{id}/unban":        {gate: admin},

	"POST /auth/logout":                     {gate: anySession},
	"POST /auth/password":                   {gate: anySession},
	"GET /auth/export":                      {gate: anySession},
	"DELETE /auth/account":                  {gate: anySession},
	"GET /api/admin/users":                  {gate: admin},
	"POST /api/admin/users":                 {gate: admin},
	"POST /api/admin/users/{id}/update":     {gate: admin},
	"POST /api/admin/users/{id}/reset-link": {gate: admin},
	"POST /api/space/{id}/update":           {manage, aSpace},
	"POST /api/space/{id}/delete":           {manage, aSpace},
	"GET /api/space/{id}/members":           {manage, aSpace},

	"POST /api/oauth/apps":                        {gate: session},
	"GET /api/oauth/apps":                         {gate: session},
	"POST /api/oauth/apps/{id}/delete":            {session, anApp},
	"GET /api/oauth/grants":                       {gate: session},
	"GET /.well-known/oauth-authorization-server": {gate: public},
	"POST /oauth/token":                           {gate: public},
	"POST /oauth/revoke":                          {gate: public},

	"POST /api/picture/upload/batch/selected": {gate: ingest},
	"POST /api/picture/batches":               {gate: ingest},
	"GET /api/picture/batches":                {gate: upload},
	"GET /api/picture/batches/{id}":           {upload, aBatch},
	"GET /api/picture/batches/{id}/items":     {upload, aBatch},
	"GET /api/picture/batches/{id}/events":    {upload, aBatch},
	"POST /api/picture/batches/{id}/cancel":   {upload, aBatch},
	"POST /api/picture/batches/{id}/retry":    {ingest, aBatch},
	"GET /api/picture/batches/{id}/results":   {upload, aBatch},
	"POST /api/picture/batches/{id}/undo":     {manage, aBatch},
	"POST /api/picture/upload":                {gate: upload},
	"GET /api/admin/status":                   {gate: admin},
	"GET /api/admin/batches/{id}/diagnostics": {admin, aBatch},
	"POST /api/picture/upload/r2/check":       {publishableToo, aSpace},
	"POST /api/picture/upload/r2/finalize":    {gate: publishableToo},
	"PUT /staging/{name}/{size}":              {gate: public},
	"PUT /staging/unused":                     {gate: public},

	"POST /api/picture/sources":             {gate: ingest},
	"GET /api/picture/sources":              {gate: ingest},
	"GET /api/picture/sources/{id}":         {ingest, aSource},
	"POST /api/picture/sources/{id}/update": {ingest, aSource},
	"POST /api/picture/sources/{id}/run":    {ingest, aSource},
	"POST /api/picture/sources/{id}/pause":  {ingest, aSource},
	"POST /api/picture/sources/{id}/resume": {ingest, aSource},
	"POST /api/picture/sources/{id}/delete": {ingest, aSource},
	"GET /sources":                          {gate: public},

	"GET /api/picture/{id}":          {read, aPicture},
	"GET /api/picture/list":          {read, aSpace},
	"GET /api/picture/similar/list":  {read, aPicture},
	"GET /api/picture/tags":          {read, aSpace},
	"GET /api/picture/categories":    {read, aSpace},
	"POST /api/picture/bulk":         {manage, aSelection},
	"POST /api/picture/update":       {manage, aPicture},
	"POST /api/picture/{id}/trash":   {manage, aPicture},
	"POST /api/picture/{id}/restore": {manage, aPicture},
	"POST /api/admin/trash/purge":    {gate: admin},
	"GET /media/{id}/{rendition}":    {gate: public},
	"POST /api/space":                {gate: manage},
	"GET /api/space/list":            {gate: manage},
	"POST /api/space/{id}/members":   {manage, aSpace},

	"GET /api/webhooks/secret":                              {gate: session},
	"POST /api/webhooks/secret/rotate":                      {gate: session},
	"GET /api/webhooks/deliveries":                          {gate: unbounded(upload)},
	"POST /api/webhooks/deliveries/{id}/replay":             {gate: unbounded(upload)},
	"GET /api/v1/external/webhooks/deliveries":              {gate: business},
	"POST /api/v1/external/webhooks/deliveries/{id}/replay": {gate: business},

	"POST /v1/businesses":                            {gate: scope(auth.V1Businesses)},
	"GET /v1/businesses":                             {gate: scope(auth.V1Businesses)},
	"POST /v1/businesses/{id}/webhook-secret/rotate": {session, aBusiness},
	"POST /v1/businesses/{id}/keys":                  {session, aBusiness},
	"GET /v1/businesses/{id}/keys":                   {session, aBusiness},
	"DELETE /v1/businesses/{id}/keys/{key_id}":       {session, aBusiness},
	"POST /api/v1/external/requests":                 {gate: business},
	"GET /api/v1/external/requests":                  {gate: business},
	"GET /api/v1/external/requests/{id}":             {business, aRequest},
	"GET /api/v1/external/requests/{id}/images":      {gate: business},
	"GET /api/v1/external/requests/{id}/history":     {business, aRequest},
	"POST /api/v1/external/requests/{id}/cancel":     {business, aRequest},

	"POST /v1/faces":                               {gate: faces},
	"GET /v1/faces":                                {gate: faces},
	"GET /v1/faces/{alias}":                        {faces, aFace},
	"PATCH /v1/faces/{alias}":                      {faces, aFace},
	"DELETE /v1/faces/{alias}":                     {faces, aFace},
	"POST /v1/faces/{alias}/photos":                {gate: faces},
	"DELETE /v1/faces/{alias}/photos/{id}":         {gate: faces},
	"GET /api/v1/photos/{id}/thumb":                {gate: public},
	"GET /api/v1/photos/{id}/for/{request_id}":     {gate: public},
	"GET /api/v1/approvals/{token}":                {gate: public},
	"POST /api/v1/approvals/{token}/approve":       {gate: anySession},
	"POST /api/v1/approvals/{token}/deny":          {gate: public},
	"GET /api/v1/permissions":                      {gate: anySession},
	"POST /api/v1/permissions/{request_id}/revoke": {gate: anySession},
	"GET /approve/{token}":                         {gate: public},
	"POST /approve/{token}":                        {gate: public},
	"GET /permissions":                             {gate: public},
	"POST /permissions":                            {gate: public},

	// The console's pages take only the cookie, which TestEveryPageMeetsEveryCookie tries.
	"GET /static/{file}":            {gate: public},
	"GET /sign-in":                  {gate: public},
	"POST /sign-in":                 {gate: public},
	"POST /sign-out":                {gate: public},
	"GET /{$}":                      {gate: public},
	"GET /batches":                  {gate: public},
	"GET /batches/{id}":             {gate: public},
	"GET /gallery":                  {gate: public},
	"GET /gallery/{id}":             {gate: public},
	"GET /spaces":                   {gate: public},
	"GET /trash":                    {gate: public},
	"GET /keys":                     {gate: public},
	"GET /keys/{id}":                {gate: public},
	"GET /businesses":               {gate: public},
	"GET /businesses/{id}":          {gate: public},
	"GET /businesses/{id}/keys":     {gate: public},
	"GET /businesses/{id}/webhooks": {gate: public},
	"GET /webhooks":                 {gate: public},
	"GET /status":                   {gate: public},
	"GET /river/":                   {gate: public},

	"GET /batches/{id}/failures":              {gate: public},
	"GET /businesses/{id}/requests/{request}": {gate: public},

	"POST /lists/preview":                             {gate: admin},
	"POST /businesses/{id}/requests":                  {session, aBusiness},
	"POST /businesses/{id}/requests/{request}/cancel": {gate: session},
	"GET /account":                                    {gate: public},
	"GET /users":                                      {gate: public},
	"GET /apps":                                       {gate: public},
	"GET /spaces/{id}":                                {gate: public},
	"GET /reset-password":                             {gate: public},
	"POST /reset-password":                            {gate: public},
	"GET /oauth/authorize":                            {gate: public},
	"POST /oauth/authorize":                           {gate: public},

	"POST /lists":           {gate: admin},
	"GET /trash/{id}/thumb": {session, aPicture},
	"POST /businesses/{id}/webhooks/{delivery}/replay": {gate: session},
	"POST /river/api/":  {gate: admin},
	"PUT /river/api/":   {gate: admin},
	"PATCH /river/api/": {gate: admin},
}

func TestEveryRouteMeetsEveryCaller(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	served := app.Server.Routes()
	for pattern := range routes {
		assert.True(t, slices.Contains(served, pattern), "routes has a row for %q, which is not served", pattern)
	}
	callers, owners := newCallers(t, app), newOwners(t, app)

	// Signing out comes last, since it uses the callers' sessions up.
	const signOut = "POST /auth/logout"
	for _, pattern := range append(slices.DeleteFunc(slices.Clone(served), func(p string) bool { return p == signOut }), signOut) {
		row, listed := routes[pattern]
		if !listed {
			t.Errorf("%q needs a row in routes, to say who may use it", pattern)
			continue
		}
		// With no ids and no body, a caller who is let in changes nothing that matters.
		nobodys := send(app, "", pattern, thing{}).Status
		for _, caller := range callers {
			answer := send(app, caller.token, pattern, thing{})
			story := fmt.Sprintf("%s by %s: %d %.200s", pattern, caller.name, answer.Status, answer.Body)
			assert.Less(t, answer.Status, http.StatusInternalServerError, story)
			switch want := row.gate(caller); want {
			case anyone:
				assert.Equal(t, nobodys, answer.Status, story)
			case letIn:
				if caller.bounded && strings.Contains(string(answer.Body), "bounded to") {
					continue // by the handler, since the request names none of its spaces
				}
				assert.NotContains(t, []int{http.StatusUnauthorized, http.StatusForbidden}, answer.Status, story)
			default:
				assert.Equal(t, want.status, answer.Status, story)
				if strings.HasPrefix(string(answer.Body), `{"code":`) {
					assert.Equal(t, want.code, apitest.Decode[struct{ Code int }](answer).Code, story)
				}
			}
		}
		if row.of == nil {
			continue
		}
		owned := row.of(owners)
		for _, stranger := range owners.strangers(owned) {
			assert.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, send(app, stranger, pattern, owned).Status, "%s by another user", pattern)
		}
		answer := send(app, owners.token(owned), pattern, owned)
		assert.Less(t, answer.Status, http.StatusMultipleChoices, "%s by the owner: %.200s", pattern, answer.Body)
	}
}

var wildcard = regexp.MustCompile(`{[^}]*}`)

// send calls a route about a thing. Where the thing gives no id, it names one that nothing has.
func send(app *apitest.App, token, pattern string, about thing) apitest.Response {
	return app.Do(newRequest(app, token, pattern, about))
}

func newRequest(app *apitest.App, token, pattern string, about thing) *http.Request {
	method, path, hasMethod := strings.Cut(strings.ReplaceAll(pattern, "{$}", ""), " ")
	if !hasMethod {
		method, path = http.MethodGet, method
	}
	path = wildcard.ReplaceAllStringFunc(path, func(string) (id string) {
		if len(about.ids) == 0 {
			return "0"
		}
		id, about.ids = about.ids[0], about.ids[1:]
		return id
	})
	request := app.NewRequest(token, method, path+about.query, about.body)
	if accounts.PublishableKey.Begins(token) {
		request.Header.Set("Origin", publishedSite)
		request.Header.Set("Sec-Fetch-Site", "same-origin") // or pages would refuse it as another site's form
	}
	return request
}
