package console_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/browsertest"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
)

// TestAnAdminsDay is one visit, since a browser is slow to start.
func TestAnAdminsDay(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	admin := newLogin(t, app, accounts.RoleAdmin)
	b := openBrowser(t, app)

	b.open("/")
	b.Type("[name=email]", admin.Email)
	b.Type("[name=password]", "a wrong one")
	require.Equal(t, http.StatusUnauthorized, b.Follow("#sign-in"))
	assert.Equal(t, "Wrong email or password.", b.Text("[role=alert]"))
	b.look("sign-in")
	b.signIn(admin)
	assert.Empty(t, eval[string](b, `document.cookie`), "no script may read the session")

	watchAndRetryABatch(b)
	cancelADroppedList(b)
	tendAPicture(b)
	tendAKey(b)

	b.open("/river/jobs?state=completed")
	b.awaitText("#root", "fetch_url")
	b.Screenshot("river")
	b.open("/river/queues")
	b.awaitText("#root", "maintenance")

	b.open("/")
	b.Follow("#sign-out")
	b.open("/keys")
	assert.Equal(t, "Sign in", b.Text("h1"))
}

func watchAndRetryABatch(b browser) {
	var mended atomic.Bool
	release := make(chan struct{})
	origin := apitest.NewOrigin(b.t, func(w http.ResponseWriter, r *http.Request) {
		switch n := apitest.FileNumber(r); {
		case n == 2 && !mended.Load():
			http.NotFound(w, r)
			return
		case n == 3:
			select {
			case <-release:
			case <-r.Context().Done():
			}
		}
		apitest.ServeFile(w, r)
	})
	receiver := b.app.Receiver(nil)

	b.Click("#start")
	b.awaitText("#add [role=alert]", "Paste some URLs")
	b.fill("[name=urls]", strings.Join(origin.Files(1, 3), "\n"))
	b.Type("[name=urls]", " ")
	b.awaitText("#lists", "3 URLs, read as text")
	b.fill("[name=tags]", "harbour, "+markup)
	b.fill("[name=namePrefix]", markup)
	b.fill("[name=webhookUrl]", receiver.URL)
	b.Click("#start")
	b.awaitImages("#arrivals img", 1)
	b.awaitText("#failures", "404 Not Found")
	assert.Contains(b.t, b.Text("#failures .address"), "2.jpg")
	assert.Equal(b.t, "2", eval[string](b, `document.querySelector("[role=progressbar]").ariaValueNow`))
	b.look("batch-running")

	eval[chromedp.Void](b, `document.querySelector("#item-0 a").focus()`)
	close(release)
	b.awaitImages("#arrivals img", 2)
	b.awaitText("#status", "done")
	assert.Equal(b.t, markup+"1", eval[string](b, `document.activeElement.textContent.trim()`), "the page changes in place, and keeps the focus")
	assert.Equal(b.t, markup+"3", b.Text("#item-2"))

	mended.Store(true)
	b.Click("#retry button")
	b.awaitText("h1", "Batch 2")
	b.awaitImages("#arrivals img", 1)
	assert.Equal(b.t, markup+"2", b.Text("#item-0"))

	b.open("/webhooks")
	b.await(`document.querySelectorAll(".badge.delivered").length === 2`)
	b.Click(".rows button")
	b.app.Eventually("the replay arrives", func() bool { return len(receiver.Posts()) == 3 })
	b.Click("details.card summary")
	b.Click(".rows summary")
	b.look("webhooks")
}

func cancelADroppedList(b browser) {
	busy := apitest.NewOrigin(b.t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "1000")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	list, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(
		"Summer pictures\r\nName;URL\r\nQuay;" + busy.File(1) + "\r\nPier;" + busy.File(2) + "\r\n")
	require.NoError(b.t, err)

	b.open("/")
	b.Type("[name=files]", saveFile(b.t, "summer.csv", []byte(list)))
	b.awaitText("#lists", "2 URLs")
	b.Click("#add summary")
	b.look("add")
	b.Click("#start")
	b.awaitText("#waits", strings.TrimPrefix(busy.URL, "http://")+", which asked for a pause, with 2 URLs to go.")
	b.awaitText("#waits", "The next try is in 16 min")
	b.look("batch-waiting")
	b.confirm("#cancel button")
	b.awaitText("#status", "canceled")
	assert.Equal(b.t, "Retry 2 failures", b.Text("#retry button"))

	b.open("/batches")
	assert.Equal(b.t, 3, eval[int](b, `document.querySelectorAll(".rows > li").length`))
	b.look("batches")
}

func tendAPicture(b browser) {
	b.open("/gallery")
	b.awaitImages(".tiles img", 3)
	b.look("gallery")
	b.Follow(".tile")
	b.awaitImages("#similar img", 2)
	b.fill("[name=name]", markup)
	b.fill("[name=introduction]", "Boats at dusk")
	b.Click("#edit button")
	b.awaitText("#notice", "Saved")
	assert.Equal(b.t, markup, b.Text("h1"))
	assert.Equal(b.t, markup+" · picdock", eval[string](b, `document.title`))
	b.look("picture")

	b.open("/gallery")
	b.Type("[name=q]", "DUSK\r")
	b.awaitText("#found", "1 picture")
	b.Follow(".tile")
	b.Click("#trash button")
	b.awaitText("#found", "0 pictures")
	assert.Equal(b.t, b.app.URL+"/gallery?q=DUSK", b.URL(), "the search is kept")
	b.open("/trash")
	b.awaitImages(".tiles img", 1)
	assert.Equal(b.t, markup, b.Text(".tile bdi"))
	b.look("trash")
	b.Click(".tile button")
	b.awaitText("main", "The trash is empty")

	b.open("/gallery?q=dusk")
	b.Follow(".tile")
	b.Click("#trash button")
	b.awaitText("#found", "0 pictures")
	b.open("/trash")
	b.Click("#by-age summary")
	b.fill("[name=olderThanDays]", "0")
	b.confirm("#purge button")
	b.awaitText("#notice", "Pictures purged: 1.")
}

func tendAKey(b browser) {
	status := func(key string) int { return b.app.Call(key, "GET", "/api/picture/list", nil).Status }
	b.open("/keys")
	b.look("keys-empty")
	b.Click("[data-open=new-key]")
	b.fill("#new-key [name=name]", markup)
	b.fill("[name=ipAllowlist]", "nowhere")
	b.Click("#new-key .primary")
	b.awaitText("#new-key [role=alert]", `“Allowed addresses” has "nowhere"`)
	b.look("keys-new")
	b.fill("[name=ipAllowlist]", "")
	b.Click("#new-key .primary")
	b.await(`document.querySelector("#secret[open]")`)
	b.look("keys-secret")
	first := b.takeSecret()
	b.awaitText("#keys", markup)
	assert.NotContains(b.t, eval[string](b, `document.body.innerHTML`), first, "a key is shown once")
	assert.Equal(b.t, http.StatusOK, status(first))

	b.Follow("#keys a.title")
	b.Type("[name=budget_usd]", "2.5\r")
	b.awaitText("#spend", "$0.00 spent of $2.50")
	b.Type("[name=amount_usd]", "10\r")
	b.awaitText("#spend", "of $12.50")
	b.Click("#freeze button")
	b.awaitText("h1", "frozen")
	b.look("key")
	b.Click("#freeze button")
	b.awaitText("h1", "active")
	b.fill("[name=graceHours]", "0")
	b.Click("#rotate button")
	second := b.takeSecret()
	b.awaitText("#keys", "revoked")
	assert.Equal(b.t, []int{http.StatusUnauthorized, http.StatusOK}, []int{status(first), status(second)})
	b.look("keys")

	b.Click("#keys .danger")
	b.awaitText("#confirm[open]", "Revoke “"+markup+"”?")
	browsertest.Run(b.Tab, chromedp.KeyEvent("\r"))
	b.await(`!document.querySelector("#confirm[open], [aria-busy]")`)
	assert.Equal(b.t, http.StatusOK, status(second), "Enter alone revokes nothing")
	b.confirm("#keys .danger")
	b.awaitText("#notice", "The key is revoked")
	assert.Equal(b.t, http.StatusUnauthorized, status(second))
}

// TestAUsersDay uploads to a real S3 server, which is another origin than the console.
func TestAUsersDay(t *testing.T) {
	t.Parallel()
	var corsAllowed atomic.Bool
	app := apitest.New(t, apitest.Options{Bucket: bucketWithCORS(t, &corsAllowed)})
	b := openBrowser(t, app)
	b.open("/spaces")
	b.signIn(newLogin(t, app, accounts.RoleUser))
	assert.Equal(t, "Add Gallery Spaces Trash Keys Apps Businesses Permissions Account", strings.Join(strings.Fields(b.Text(".side nav")), " "))
	b.Type("#create [name=name]", "Holidays\r")
	b.awaitText(".rows", "Holidays")
	b.look("spaces")

	b.Follow(".rows a.button")
	b.Type("[name=files]", saveFile(t, "<img src=x>.jpg", apitest.File(1)))
	b.Click("#start")
	b.awaitText("#files", "the bucket needs a CORS rule")
	corsAllowed.Store(true)
	b.await(`!document.querySelector("[aria-busy]")`)
	eval[bool](b, `{
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File(["no picture at all"], "broken.png"));
		dataTransfer.items.add(new File(["a list"], "urls.txt"));
		document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
	}`)
	b.Click("#start")
	b.awaitText("#outcome", "1 of 2 pictures done, 1 failed. See them")
	b.awaitImages("#files img", 1)
	for _, text := range []string{"<img src=x>.jpg", "not_an_image", "Only an admin may add pictures by URL"} {
		assert.Contains(t, b.Text("#files"), text)
	}
	b.look("add-uploads")
	b.Follow("#outcome a")
	assert.Equal(t, "Holidays", b.Text("h1"))
	b.awaitImages(".tiles img", 1)

	tendABusiness(b)
	assert.Equal(t, http.StatusForbidden, b.Visit(app.URL+"/river/"))
	b.look("problem")
}

func tendABusiness(b browser) {
	b.open("/businesses")
	b.Click("[data-open=new-business]")
	b.Type("#new-business [name=name]", "Northlight Studio\r")
	b.awaitText("h1", "Northlight Studio")
	b.Type("#create [name=name]", "shop\r")
	business := apitest.Business{Key: b.takeSecret()}
	b.awaitText("#keys", "shop")
	b.look("business-keys")
	b.Follow(".tabs a:nth-child(1)")
	b.look("requests-empty")

	receiver := b.app.Receiver(nil)
	b.app.Ask(business, object{"customer_email": "customer@example.com", "reference_id": "order_1042", "request_reason": "A summer campaign"})
	request := b.app.Ask(business, object{"customer_name": markup, "webhook_url": receiver.URL})
	b.app.Call(business.Key, "POST", "/api/v1/external/requests/"+request.ID+"/cancel", nil).Want(http.StatusOK)
	b.Follow(".tabs a:nth-child(1)")
	assert.Equal(b.t, markup, b.Text("#requests .title"))
	b.look("requests")
	askFromTheConsole(b)

	b.Follow(".tabs a:nth-child(3)")
	b.awaitText(".rows .badge", "delivered")
	b.Click(".rows button")
	posts := receiver.Await(2, eval[string](b, `document.getElementById("signing-secret").textContent`))
	assert.Equal(b.t, "request.canceled", posts[1].Type)
	b.look("business-webhooks")

	b.Follow(".tabs a:nth-child(2)")
	b.confirm("#keys .danger")
	b.awaitText("main", "No keys yet")
	b.app.Call(business.Key, "GET", "/api/v1/external/requests", nil).Want(http.StatusUnauthorized)
	b.Follow(".back")
	b.look("businesses")
}

func askFromTheConsole(b browser) {
	b.Click("[data-open=new-request]")
	b.fill("[name=customer_name]", "Avery")
	b.fill("[name=reference_id]", "order_1042")
	b.Click("#new-request .primary")
	b.awaitText("#new-request [role=alert]", "“Your reference” is already")
	b.look("requests-new")
	b.fill("[name=reference_id]", "")
	b.Click("#new-request .primary")
	b.awaitText("#link", "/approve/")
	b.look("request")

	customer := b.app.Session(b.app.User(accounts.RoleCustomer))
	b.app.Call(customer, "POST", "/v1/faces", object{"alias": "me"}).Want(http.StatusOK)
	photo := b.app.UploadRequest(customer, "front.jpg", apitest.File(5))
	photo.URL.Path = "/v1/faces/me/photos"
	require.Less(b.t, b.app.Do(photo).Status, http.StatusMultipleChoices)
	approval := strings.Replace(b.Text("#link"), "/approve/", "/api/v1/approvals/", 1)
	b.app.Call(customer, "POST", approval+"/approve", object{"face": "me"}).Want(http.StatusOK)
	b.awaitImages("#photos img", 1)
	b.look("request-approved")
	page := b.URL()
	b.app.Call(customer, "POST", "/api/v1/permissions/"+path.Base(page)+"/revoke", nil).Want(http.StatusOK)
	b.Visit(page)
	assert.NotContains(b.t, b.Text("main"), "front.jpg")

	b.Follow(".tabs a:nth-child(1)")
	b.confirm("#requests .danger")
	b.await(`document.querySelectorAll("#requests .canceled").length === 2`)
}

// bucketWithCORS is an S3 bucket that takes browsers' uploads once allowed is set.
func bucketWithCORS(t *testing.T, allowed *atomic.Bool) objects.Bucket {
	server := s3test.New(t)
	prefix, endpoint, _ := strings.Cut(server.URL, "endpoint=")
	target, err := url.Parse(endpoint)
	require.NoError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	edge := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if allowed.Load() {
			w.Header().Set("Access-Control-Allow-Origin", r.Header.Get("Origin"))
			w.Header().Set("Access-Control-Allow-Methods", "PUT")
			w.Header().Set("Access-Control-Allow-Headers", "content-type")
		}
		if r.Method != http.MethodOptions {
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(edge.Close)
	bucket, err := objects.Open(t.Context(), prefix+"endpoint="+edge.URL, server.Env.Get)
	require.NoError(t, err)
	return bucket
}
