package console_test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestWhoMaySeeEachPage(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	customer, user, admin := app.Session(app.User(accounts.RoleCustomer)), app.Session(app.User(accounts.RoleUser)), app.Session(app.User(accounts.RoleAdmin))
	adminsOnly := []string{"/batches", "/sources", "/webhooks", "/river/", "/river/jobs", "/river/api/jobs", "/river/api/queues", "/river/icon.svg"}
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
	user := app.User(accounts.RoleAdmin)
	for _, route := range []string{
		"POST /sign-in", "POST /sign-out", "POST /lists", "POST /businesses/7/requests", "POST /businesses/7/webhooks/7/replay", "POST /api/auth/api-keys",
		"POST /river/api/jobs/cancel", "PUT /river/api/queues/fetch/pause", "PATCH /river/api/queues/fetch",
	} {
		method, path, _ := strings.Cut(route, " ")
		admin := app.Session(user)
		for header, value := range map[string]string{"Sec-Fetch-Site": "cross-site", "Origin": "https://other.example"} {
			request := withCookie(app, admin, method, path, object{})
			request.Header.Set(header, value)
			assert.Equal(t, http.StatusForbidden, app.Do(request).Status, "%s with %s", route, header)
		}
		// Last, since signing out ends the session.
		assert.NotEqual(t, http.StatusForbidden, app.Do(withCookie(app, admin, method, path, object{})).Status, route)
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
		"urlList": []any{object{"url": apitest.NewOrigin(t, nil).File(1), "name": markup, "sourcePage": markup, "meta": object{markup: markup}}, object{"url": markup, "name": markup}},
		"tags":    []string{markup}, "name": markup, "category": markup, "introduction": markup, "spaceId": space,
	}).Results()
	trashed := app.Upload(session, apitest.File(2), named).ID
	app.Call(session, "POST", "/api/picture/"+trashed+"/trash", nil).Want(http.StatusOK)
	key := app.KeyWith(owner, accounts.KeySettings{Name: markup, Description: markup}, auth.PictureRead)
	business := "/businesses/" + apitest.Decode[apitest.Business](app.Call(session, "POST", "/v1/businesses", named)).ID
	businessKey := apitest.Decode[struct{ Key string }](app.Call(session, "POST", "/v1"+business+"/keys", named)).Key
	request := app.Ask(apitest.Business{Key: businessKey}, object{"customer_name": markup, "request_reason": markup, "reference_id": markup})

	private := []string{
		"/batches/" + final.BatchID, "/gallery?spaceId=" + space, "/gallery/" + items[0].PictureID, fmt.Sprint("/keys/", key.ID),
		business, business + "/keys", business + "/webhooks", business + "/requests/" + request.ID,
		"/batches/" + final.BatchID + "/failures?errorCode=invalid_url",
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
	for _, action := range []string{"/webhooks/7/replay", "/requests", "/requests/" + request.ID + "/cancel"} {
		assert.Contains(t, string(app.Call(stranger, "POST", business+action, nil).Want(http.StatusNotFound).Body), "business not found")
	}

	shared := "/gallery/" + app.Upload(session, apitest.File(3), nil).ID
	assert.Contains(t, string(get(app, session, shared).Body), `id="edit"`)
	assert.NotContains(t, string(get(app, stranger, shared).Want(http.StatusOK).Body), `id="edit"`)
}

func TestALongBatchHasAShortPage(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.Session(app.User(accounts.RoleAdmin))
	id := app.QueueBatch(admin, object{"urlList": apitest.NewOrigin(t, nil).Files(1, 2005)})
	for _, path := range []string{"/", "/batches", "/batches/" + id} {
		assert.Contains(t, string(get(app, admin, path).Body), "No worker is running", path)
	}
	app.Call(admin, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)

	first := string(get(app, admin, "/batches/"+id).Want(http.StatusOK).Body)
	assert.Less(t, len(first), 16<<10)
	all := regexp.MustCompile(`2,005 URLs on .*href="(.*)">See all`).FindStringSubmatch(first)
	require.NotNil(t, all)
	assert.Contains(t, string(get(app, admin, "/batches/"+id+"?failures=999").Body), all[0])
	last := string(get(app, admin, html.UnescapeString(all[1])+"&page=999").Want(http.StatusOK).Body)
	assert.Contains(t, last, "2,001–2,005 of 2,005")
	assert.Contains(t, last, "<bdi>2005.jpg")
}

func TestAListThatCannotBeReadSaysWhichFieldHelps(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.Session(app.User(accounts.RoleAdmin))
	const list = `{"link": "https://example.com/a.jpg", "name": "Quay"}`

	refusal := app.Call(admin, "POST", "/lists", "https://example.com/\xca\xee\xf2\xfb.jpg").Want(http.StatusBadRequest)
	assert.Contains(t, string(refusal.Body), "or name its encoding under More options")
	parsed := apitest.Decode[struct{ Entries []lists.Entry }](app.Call(admin, "POST", "/lists?column=url=link&column=creator=name", list).Want(http.StatusOK))
	assert.Equal(t, []lists.Entry{{URL: "https://example.com/a.jpg", Creator: "Quay", Line: 1}}, parsed.Entries)

	for want, list := range map[string]string{
		"choose URL for the column url": "url,image_url\nhttps://example.com/mug.html,https://example.com/a.jpg",
		"only names such as":            "a.jpg\nb.jpg",
		"an index of 1 sitemap":         "<sitemapindex><sitemap><loc>https://example.com/a.xml</loc></sitemap></sitemapindex>",
		"picdock ingest cuts it into":   strings.Repeat("http://a/a.jpg\n", 100_001),
	} {
		preview := string(app.Call(admin, "POST", "/lists/preview", list).Want(http.StatusOK).Body)
		assert.Contains(t, preview, want)
		assert.NotContains(t, preview, "--")
		assert.Less(t, len(preview), 2000)
	}
}

func TestABatchsPageNamesAFileThatManyURLsGave(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	admin := app.Session(app.User(accounts.RoleAdmin))
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(apitest.File(1)) })
	_, final := app.StartBatch(admin, object{"urlList": origin.Files(1, 4)}).Results()
	assert.Contains(t, string(get(app, admin, "/batches/"+final.BatchID).Body), "4 different URLs gave")
}

func TestAPictureKnowsItsPlaceInASearch(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.Session(app.User(accounts.RoleAdmin))
	storagetest.FillLibrary(t, app.Store, 600)
	app.Call(admin, "POST", "/api/picture/bulk", object{"action": "tag", "filter": object{"q": "forest"}, "tags": []string{"trees"}}).Want(http.StatusOK)

	const search = "q=HARBOUR&amp;tag=all" // finds 591, 581 and so on
	second := string(get(app, admin, "/gallery?page=2&"+html.UnescapeString(search)).Want(http.StatusOK).Body)
	assert.Contains(t, second, `href="/gallery/101?`+search+`"`)
	assert.Contains(t, second, `href="/gallery?`+search+`&amp;tag=trees"`, "a chip for a tag that no picture here has")

	page := string(get(app, admin, "/gallery/101?"+html.UnescapeString(search)).Want(http.StatusOK).Body)
	for _, link := range []string{
		`class="back" href="/gallery?page=2&amp;`, `data-then="/gallery?page=2&amp;`, `"ArrowLeft" href="/gallery/111?`, `"ArrowRight" href="/gallery/91?`,
	} {
		assert.Contains(t, page, link+search+`"`)
	}
}
