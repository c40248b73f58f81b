package console_test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/urllist"
	"github.com/picdock/picdock/storage/accounts"
)

func TestWhoMaySeeEachPage(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	customer, user, admin := app.Session(app.User(accounts.RoleCustomer)), app.Session(app.User(accounts.RoleUser)), app.Session(app.User(accounts.RoleAdmin))
	adminsOnly := []string{"/batches", "/webhooks", "/river/", "/river/jobs", "/river/api/jobs", "/river/api/queues", "/river/icon.svg"}
	for _, path := range append([]string{"/", "/gallery", "/spaces", "/trash", "/keys", "/businesses"}, adminsOnly...) {
		assert.Contains(t, get(app, "", path).Want(http.StatusSeeOther).Header.Get("Location"), "/sign-in", path)
		policy := get(app, admin, path).Want(http.StatusOK).Header.Get("Content-Security-Policy")
		assert.Contains(t, policy, "default-src 'none'; script-src 'self';", path)
		assert.Contains(t, policy, "frame-ancestors 'none'", path)
		if slices.Contains(adminsOnly, path) {
			get(app, user, path).Want(http.StatusForbidden)
			get(app, customer, path).Want(http.StatusForbidden)
			continue
		}
		assert.NotContains(t, policy, "unsafe", path)
		get(app, user, path).Want(http.StatusOK)
		assert.Equal(t, "/permissions", get(app, customer, path).Want(http.StatusSeeOther).Header.Get("Location"), path)
	}
	get(app, customer, "/permissions").Want(http.StatusOK)
	for path, status := range map[string]int{
		"/gallery/7": 404, "/batches/x": 404, "/keys/7": 404, "/businesses/7/keys": 404, "/static/none.js": 404,
		"/gallery?page=0": 400, "/gallery?q=%00": 400, "/gallery?spaceId=7": 404, "/gallery?page=2000000000": 200,
	} {
		assert.Equal(t, status, get(app, admin, path).Status, path)
	}
}

func TestAnotherSiteCanChangeNothing(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.Session(app.User(accounts.RoleAdmin))
	for _, route := range []string{
		"POST /sign-in", "POST /sign-out", "POST /lists", "POST /businesses/7/webhooks/7/replay", "POST /api/auth/api-keys",
		"POST /river/api/jobs/cancel", "PUT /river/api/queues/fetch/pause", "PATCH /river/api/queues/fetch",
	} {
		method, path, _ := strings.Cut(route, " ")
		assert.NotEqual(t, http.StatusForbidden, app.Do(withCookie(app, admin, method, path, object{})).Status, route)
		for header, value := range map[string]string{"Sec-Fetch-Site": "cross-site", "Origin": "https://other.example"} {
			request := withCookie(app, admin, method, path, object{})
			request.Header.Set(header, value)
			assert.Equal(t, http.StatusForbidden, app.Do(request).Status, "%s with %s", route, header)
		}
	}
}

func TestSignInSetsAGuardedCookieAndStaysOnTheSite(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	user := newLogin(t, app, accounts.RoleUser)
	for next, want := range map[string]string{
		"/gallery?q=a+b": "/gallery?q=a+b", "https://other.example": "/", "//other.example": "/", `/\other.example`: "/", "/\t/other.example": "/",
	} {
		request := app.NewRequest("", "POST", "/sign-in", url.Values{"email": {user.Email}, "password": {password}, "next": {next}}.Encode())
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		answer := app.Do(request).Want(http.StatusSeeOther)
		assert.Equal(t, want, answer.Header.Get("Location"), next)
		cookie, err := http.ParseSetCookie(answer.Header.Get("Set-Cookie"))
		require.NoError(t, err)
		assert.True(t, cookie.HttpOnly)
		assert.Equal(t, http.SameSiteLaxMode, cookie.SameSite)
	}
}

func TestTextStaysTextAndThingsStayTheirOwners(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	owner := app.User(accounts.RoleAdmin)
	session, stranger := app.Session(owner), app.Session(app.User(accounts.RoleUser))
	named := object{"name": markup}
	space := apitest.Data[struct{ ID string }](app.Call(session, "POST", "/api/space", named)).ID
	items, final := app.StartBatch(session, object{
		"urlList": []any{object{"url": apitest.NewOrigin(t, nil).File(1), "name": markup}, markup},
		"tags":    []string{markup}, "category": markup, "introduction": markup, "spaceId": space,
	}).Results()
	trashed := app.Upload(session, apitest.File(2), named).ID
	app.Call(session, "POST", "/api/picture/"+trashed+"/trash", nil).Want(http.StatusOK)
	key := app.KeyWith(owner, accounts.KeySettings{Name: markup, Description: markup}, auth.PictureRead)
	business := "/businesses/" + apitest.Decode[apitest.Business](app.Call(session, "POST", "/v1/businesses", named)).ID
	businessKey := apitest.Decode[struct{ Key string }](app.Call(session, "POST", "/v1"+business+"/keys", named)).Key
	app.Ask(apitest.Business{Key: businessKey}, object{"customer_name": markup, "request_reason": markup, "reference_id": markup})

	private := []string{
		"/batches/" + final.BatchID, "/gallery?spaceId=" + space, "/gallery/" + items[0].PictureID, fmt.Sprint("/keys/", key.ID),
		business, business + "/keys", business + "/webhooks",
	}
	searched := url.Values{"q": {markup}, "tag": {markup}, "category": {markup}}.Encode()
	for _, path := range append([]string{"/", "/spaces", "/trash", "/keys", "/businesses", "/gallery?" + searched}, private...) {
		body := string(get(app, session, path).Want(http.StatusOK).Body)
		assert.Contains(t, body, html.EscapeString(markup), path)
		assert.NotContains(t, body, "<script>", path)
	}
	for _, path := range append(private, "/trash/"+trashed+"/thumb") {
		assert.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, get(app, stranger, path).Status, path)
	}
	replay := app.Call(stranger, "POST", business+"/webhooks/7/replay", nil).Want(http.StatusNotFound)
	assert.Contains(t, string(replay.Body), "business not found")

	shared := "/gallery/" + app.Upload(session, apitest.File(3), nil).ID
	assert.Contains(t, string(get(app, session, shared).Body), `id="edit"`)
	assert.NotContains(t, string(get(app, stranger, shared).Want(http.StatusOK).Body), `id="edit"`)
}

func TestALongBatchHasAShortPage(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.Session(app.User(accounts.RoleAdmin))
	id := app.QueueBatch(admin, object{"urlList": apitest.NewOrigin(t, nil).Files(1, 2005)})
	app.Call(admin, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)

	first := string(get(app, admin, "/batches/"+id).Want(http.StatusOK).Body)
	assert.Less(t, len(first), 16<<10)
	assert.Contains(t, first, "1–10 of 2,005")
	assert.Contains(t, first, `href="?failures=2"`)
	last := string(get(app, admin, "/batches/"+id+"?failures=999").Want(http.StatusOK).Body)
	assert.Contains(t, last, "2,001–2,005 of 2,005")
	assert.Contains(t, last, "/2005.jpg")
}

func TestAListThatCannotBeReadSaysWhichFieldHelps(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.Session(app.User(accounts.RoleAdmin))
	const list = `{"link": "https://example.com/a.jpg", "name": "Quay"}`

	refusal := app.Call(admin, "POST", "/lists", "https://example.com/\xca\xee\xf2\xfb.jpg").Want(http.StatusBadRequest)
	assert.Contains(t, string(refusal.Body), "or name its encoding under More options")
	parsed := apitest.Decode[urllist.List](app.Call(admin, "POST", "/lists?column=link", list).Want(http.StatusOK))
	assert.Equal(t, []urllist.Entry{{URL: "https://example.com/a.jpg", Name: "Quay"}}, parsed.Entries)
}
