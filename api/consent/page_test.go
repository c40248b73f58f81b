package consent_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/browsertest"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func saveFile(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// TestCustomerOnAPhone follows one request from asking to revoking. The page's
// policy allows no script, so all of this works without JavaScript.
func TestCustomerOnAPhone(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{})
	receiver := w.Receiver(nil)
	// The business's own site sends the customer on, to yet another origin.
	shop := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("thank you")) }))
	t.Cleanup(shop.Close)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Empty(t, r.Referer(), "the link is a secret")
		http.Redirect(w, r, shop.URL+"/?"+r.URL.RawQuery, http.StatusFound)
	}))
	t.Cleanup(site.Close)
	request := w.Ask(w.business, object{
		"reference_id": "order_1042", "customer_name": "Avery Stone", "customer_email": "avery@example.com", "expires_in_hours": 168,
		"request_reason": "Approve image generation for your spring campaign",
		"redirect_url":   site.URL + "/return?cart=7", "webhook_url": receiver.URL,
	})
	tab := browsertest.Open(t)
	tab.UsePhone()

	require.Equal(t, 200, tab.Visit(request.ApprovalURL))
	tab.Screenshot("approval-ask")
	assert.Equal(t, "Northlight Studio asks to use your likeness", tab.Text("h1"))
	assert.Equal(t, "opened", w.poll(request)["status"])
	tab.Type("#register [name=password]", "correct horse")
	require.Equal(t, 200, tab.Follow("#register button"))

	assert.Equal(t, 400, tab.Follow("#approve"))
	tab.Screenshot("approval-problem")
	assert.Equal(t, "Add at least one photo before you approve.", tab.Text("[role=alert]"))
	tab.Type("[type=file]", saveFile(t, "portrait-front.jpg", phonePhoto()))
	require.Equal(t, 200, tab.Follow("#add"))
	assert.Positive(t, browsertest.Run(tab, chromedp.Evaluate[int](`document.querySelector(".photos img").naturalWidth`)))
	assert.Equal(t, "grid", browsertest.Run(tab, chromedp.Evaluate[string](`getComputedStyle(document.querySelector("main")).display`)))

	tab.Click("summary")
	tab.Type("[name=display_name]", "Avery")
	tab.Type("[type=file]", saveFile(t, "not-yet-added.png", sample.PNG(2, 64, 64)))
	tab.Screenshot("approval-photos")
	require.Equal(t, 200, tab.Follow("#approve"))
	assert.Equal(t, shop.URL+"/?cart=7&request_id="+request.ID+"&status=approved", tab.URL())

	customer, err := w.Store.UserByEmail(t.Context(), "avery@example.com")
	require.NoError(t, err)
	assert.Equal(t, accounts.RoleCustomer, customer.Role)
	assert.Subset(t, w.poll(request), object{"status": "approved", "consumer_id": customer.ID.String()})
	shared := apitest.Data[sharedImages](w.images(request))
	require.Len(t, shared.Photos, 2)
	assert.Equal(t, "Avery", shared.Profile["display_name"])
	assert.Subset(t, shared.Photos[0], object{"file_name": "portrait-front.jpg", "mime_type": "image/jpeg", "angle_category": "front"})
	link := shared.Photos[0]["signed_url"].(string)
	w.wantLikeness(t, link)

	tab.Visit(request.ApprovalURL)
	tab.Screenshot("approval-done")
	tab.Follow("#sign-out")
	tab.Follow("#permissions")
	tab.Type("[name=email]", "avery@example.com")
	tab.Type("[name=password]", "correct horse")
	tab.Screenshot("permissions-sign-in")
	require.Equal(t, 200, tab.Follow("#sign-in button"))
	tab.Screenshot("permissions")
	require.Equal(t, 200, tab.Follow("[name=request]"))
	require.Equal(t, 200, tab.Follow("[name=photo]"))
	tab.Screenshot("permissions-revoked")

	assert.Equal(t, "Revoked", tab.Text(".badge"))
	assert.Equal(t, 1, browsertest.Run(tab, chromedp.Evaluate[int](`document.images.length`)))
	wantError(t, w.Call("", "GET", link, nil), 403, "CONSUMER_NOT_CONNECTED")
	var types []string
	for _, post := range receiver.Await(3, w.business.WebhookSecret) {
		types = append(types, post.Type)
	}
	assert.ElementsMatch(t, []string{"request.opened", "request.approved", "request.revoked"}, types)

	const markup = `<img src=x onerror="alert(1)"></title><b>Loud&amp;Loooooooooooooooooooooooooooooooooooooooooooooooooooooong</b>`
	w.business = w.Business(markup)
	request = w.Ask(w.business, object{"request_reason": markup, "customer_name": markup})
	tab.Visit(request.ApprovalURL)
	tab.Screenshot("approval-markup")
	assert.Equal(t, markup, tab.Text("h1 bdi"))
	assert.Equal(t, markup, tab.Text("blockquote"))
	assert.Equal(t, 390, browsertest.Run(tab, chromedp.Evaluate[int](`document.documentElement.scrollWidth`)), "long words wrap")
	tab.Click("#deny")
	require.Contains(t, tab.Text("details.deny[open]"), "That is final", "one tap only asks")
	tab.Screenshot("deny")
	require.Equal(t, 200, tab.Follow("#confirm-deny"))
	assert.Equal(t, "Request denied", tab.Text("h1"))
}

// post sends one of the page's forms as a browser on site would.
func (w world) post(session, target, site string, form url.Values) apitest.Response {
	request := w.NewRequest("", "POST", target, form.Encode())
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Origin", site)
	request.AddCookie(&http.Cookie{Name: auth.CookieName, Value: session})
	return w.Do(request)
}

func TestPageIsClosedToOtherSites(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	request, granted := w.Ask(w.business, nil), w.Ask(w.business, nil)
	w.try(granted, "approved").Want(200)

	for _, target := range []string{
		request.ApprovalURL + "?do=deny", request.ApprovalURL + "?do=approve", request.ApprovalURL + "?do=sign-in", "/permissions?do=revoke",
		approvalPath(request) + "/deny", approvalPath(request) + "/approve", "/api/v1/permissions/" + granted.ID + "/revoke",
	} {
		w.post(w.session, target, "https://elsewhere.example", url.Values{"request": {granted.ID}}).Want(403)
	}
	assert.Equal(t, "pending", w.poll(request)["status"])
	assert.Equal(t, "approved", w.poll(granted)["status"])

	for target, status := range map[string]int{request.ApprovalURL + "?do=deny": 200, "/permissions": 200, "/approve/unknown": 404} {
		header := w.Call("", "GET", target, nil).Want(status).Header
		assert.Equal(t, "DENY", header.Get("X-Frame-Options"))
		assert.Regexp(t, `^default-src 'none'; style-src 'sha256-[^;]+; img-src [^;]+; form-action 'self'; frame-ancestors 'none'; base-uri 'none'$`,
			header.Get("Content-Security-Policy"))
	}
	assert.Equal(t, "opened", w.poll(request)["status"], "a GET answers nothing")
}

func TestLinkMakesOneCustomerWhereSignupIsClosed(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	request, lapsed := w.Ask(w.business, nil), w.Ask(w.business, nil)
	storagetest.MakeOverdue(t, w.Store, lapsed.ID)
	register := func(page, email, password string) apitest.Response {
		return w.post("", page+"?do=register", w.URL, url.Values{"email": {email}, "password": {password}})
	}

	register("/permissions", "first@example.com", "long enough").Want(401)
	register(lapsed.ApprovalURL, "first@example.com", "long enough").Want(403)
	assert.Contains(t, string(register(request.ApprovalURL, "first@example.com", "short").Want(400).Body), `value="first@example.com"`)
	assert.Contains(t, string(register(request.ApprovalURL, w.customer.Email, "long enough").Want(409).Body), "sign in instead")
	register(request.ApprovalURL, "first@example.com", "long enough").Want(303) // the mistakes did not spend the link
	assert.NotContains(t, string(register(request.ApprovalURL, "second@example.com", "long enough").Want(403).Body), `id="register"`)
}

func TestLateOrMistakenAnswersOnThePage(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	request := w.Ask(w.business, object{"redirect_url": "https://studio.example/back"})

	w.post("", request.ApprovalURL+"?do=approve", w.URL, nil).Want(401)
	w.post(w.session, request.ApprovalURL+"?do=approve&face=deleted", w.URL, nil).Want(409)
	assert.Equal(t, "https://studio.example/back?request_id="+request.ID+"&status=denied",
		w.post("", request.ApprovalURL+"?do=deny", w.URL, nil).Want(303).Header.Get("Location"))
	assert.Contains(t, string(w.post(w.session, request.ApprovalURL+"?do=approve", w.URL, nil).Want(409).Body), "Request denied")

	request = w.Ask(w.business, nil)
	storagetest.MakeOverdue(t, w.Store, request.ID)
	assert.Contains(t, string(w.Call("", "GET", request.ApprovalURL, nil).Want(200).Body), "This request has expired")
}
