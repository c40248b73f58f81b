//go:build compat

package compat

import (
	"bytes"
	"fmt"
	"mime/multipart"
	"net/http"
	"path"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

type (
	object     = apitest.Object
	identified struct{ ID string }
)

// tenant is an admin and a customer, with one of everything that they can store.
type tenant struct {
	t        *testing.T
	name     string
	origin   *apitest.Origin
	receiver *apitest.Receiver

	admin, customer            account
	key, cappedKey, revokedKey string
	webhookSecret              string
	spaceID, batchID           string
	fetched, private, trashed  string // pictures' ids
	privateFile                []byte
	business                   apitest.Business
	approved, unanswered       apitest.ConsentRequest
}

type account struct {
	email, password string
	Token           string
	UserID          string `json:"user_id"`
}

// filesUsed keeps every file of a run distinct, so that none is a duplicate by chance.
var filesUsed int

func nextFile() int {
	filesUsed++
	return filesUsed
}

// newTenant stores everything through r's front. It needs a worker.
func newTenant(t *testing.T, r *rig.Rig, name string) *tenant {
	n := &tenant{t: t, name: name, origin: apitest.NewOrigin(t, nil), receiver: r.Receiver(nil)}
	n.admin, n.customer = newAccount(t, r, name, "admin"), newAccount(t, r, name, "customer")
	n.storeKeys(r)
	n.storePictures(r)
	n.storeConsent(r)
	r.Eventually("the batch's webhook is logged as delivered", func() bool {
		return bytes.Contains(r.Call(n.key, "GET", "/api/webhooks/deliveries", nil).Want(http.StatusOK).Body, []byte(`"delivered"`))
	})
	return n
}

var printedPassword = regexp.MustCompile(`(?i)password\W+(\S{8,})`)

func newAccount(t *testing.T, r *rig.Rig, name, role string) account {
	email := name + "-" + role + "@example.com"
	printed := r.Run("admin", "create", email, "--role", role)
	match := printedPassword.FindStringSubmatch(printed)
	require.NotNil(t, match, printed)
	return account{email: email, password: match[1]}.logIn(r)
}

func (a account) logIn(r *rig.Rig) account {
	session := apitest.Data[account](r.Call("", "POST", "/auth/login", object{"email": a.email, "password": a.password}))
	session.email, session.password = a.email, a.password
	return session
}

func (n *tenant) storeKeys(r *rig.Rig) {
	type issued struct{ ID, Key string }
	scopes := []string{"picture:upload", "picture:read", "picture:manage"}
	n.key = apitest.Data[struct{ Plaintext string }](r.Call(n.admin.Token, "POST", "/api/auth/api-keys",
		object{"name": "main", "scopes": scopes, "expiresInDays": 30, "ipAllowlist": []string{"127.0.0.0/8"}})).Plaintext
	n.cappedKey = apitest.Decode[issued](r.Call(n.admin.Token, "POST", "/v1/auth/api-keys",
		object{"name": "capped", "scopes": []string{"picture:upload", "v1:*"}, "budget_usd": 5, "rate_limit_rpm": 1000}).Want(http.StatusOK)).Key
	revoked := apitest.Decode[issued](r.Call(n.admin.Token, "POST", "/v1/auth/api-keys", object{"name": "revoked"}).Want(http.StatusOK))
	r.Call(n.admin.Token, "DELETE", "/v1/auth/api-keys/"+revoked.ID, nil).Want(http.StatusOK)
	n.revokedKey = revoked.Key
	n.webhookSecret = apitest.Data[struct{ Secret string }](r.Call(n.admin.Token, "GET", "/api/webhooks/secret", nil)).Secret
}

func (n *tenant) storePictures(r *rig.Rig) {
	twice := n.origin.File(nextFile())
	n.batchID = r.QueueBatch(n.cappedKey, object{
		"urlList": []any{object{"url": n.origin.File(nextFile()), "name": "Hafen am Morgen, 港", "category": "travel"}, twice, twice, n.origin.URL + "/missing"},
		"tags":    []string{n.name}, "webhookUrl": n.receiver.URL,
	})
	items := awaitBatch(r, n.key, n.batchID)
	final := r.Batch(n.key, n.batchID)
	require.Equal(n.t, []int{3, 1, 1}, []int{final.SuccessCount, final.DuplicateCount, final.FailedCount})
	n.fetched, n.trashed = items[0].PictureID, items[1].PictureID
	r.Call(n.key, "POST", "/api/picture/update", object{"id": n.fetched, "introduction": "Boats"}).Want(http.StatusOK)
	r.Call(n.key, "POST", "/api/picture/"+n.trashed+"/trash", nil).Want(http.StatusOK)

	n.spaceID = apitest.Data[identified](r.Call(n.key, "POST", "/api/space", object{"name": n.name})).ID
	n.privateFile = apitest.File(nextFile())
	n.private = r.Upload(n.key, n.privateFile, object{"name": "private", "spaceId": n.spaceID}).ID
}

func (n *tenant) storeConsent(r *rig.Rig) {
	n.business = apitest.Decode[apitest.Business](r.Call(n.admin.Token, "POST", "/v1/businesses", object{"name": n.name}).Want(http.StatusOK))
	n.business.Session = n.admin.Token
	n.business.Key = r.BusinessKey(n.business)

	r.Call(n.customer.Token, "POST", "/v1/faces", object{"alias": "me", "profile": object{"hair_color": "grey"}}).Want(http.StatusOK)
	r.Do(n.photoRequest(r, apitest.File(nextFile()))).Want(http.StatusOK)
	n.approved = r.Ask(n.business, object{"reference_id": "first", "request_reason": "Portraits"})
	n.approve(r, n.approved)
	n.unanswered = r.Ask(n.business, object{"reference_id": "second", "webhook_url": n.receiver.URL})
}

func (n *tenant) photoRequest(r *rig.Rig, file []byte) *http.Request {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("file", "me.jpg")
	require.NoError(n.t, err)
	_, _ = part.Write(file) // a buffer takes everything
	require.NoError(n.t, form.Close())
	request := r.NewRequest(n.customer.Token, "POST", "/v1/faces/me/photos", body.Bytes())
	request.Header.Set("Content-Type", form.FormDataContentType())
	return request
}

func (n *tenant) approve(r *rig.Rig, request apitest.ConsentRequest) {
	r.Call(n.customer.Token, "POST", "/api/v1/approvals/"+path.Base(request.ApprovalURL)+"/approve", object{"face": "me"}).Want(http.StatusOK)
}

// reads lists requests whose answers show all that the tenant has stored.
func (n *tenant) reads() []read {
	batch, request := "/api/picture/batches/"+n.batchID, "/api/v1/external/requests/"+n.approved.ID
	return []read{
		{n.key, "/api/picture/" + n.fetched},
		{n.key, "/api/picture/" + n.private},
		{n.key, "/api/picture/list?q=hafen&category=travel&tag=" + n.name},
		{n.key, "/api/picture/list?spaceId=" + n.spaceID},
		{n.key, "/api/picture/list?trashed=1&tag=" + n.name},
		{n.key, "/api/picture/similar/list?pictureId=" + n.fetched},
		{n.key, "/api/space/list"},
		{n.key, batch},
		{n.key, batch + "/items"},
		{n.key, "/api/webhooks/deliveries"},
		{n.cappedKey, "/v1/billing/balance"},
		{n.admin.Token, "/api/auth/api-keys"},
		{n.admin.Token, "/v1/auth/api-keys"},
		{n.admin.Token, "/v1/businesses"},
		{n.admin.Token, "/v1/businesses/" + n.business.ID + "/keys"},
		{n.business.Key, "/api/v1/external/requests"},
		{n.business.Key, request + "/images"},
		{n.business.Key, request + "/history"},
		{n.customer.Token, "/v1/faces/me"},
		{n.customer.Token, "/api/v1/permissions"},
	}
}

// carryOn goes on using what is stored, through r's front. It needs a worker.
func (n *tenant) carryOn(r *rig.Rig) {
	require.Equal(n.t, n.admin.UserID, n.admin.logIn(r).UserID)
	r.Call(n.admin.Token, "POST", "/auth/refresh", nil).Want(http.StatusOK)
	r.Call(n.revokedKey, "GET", "/v1/billing/balance", nil).Want(http.StatusUnauthorized)

	items, _ := r.Follow(n.key, n.batchID, 0).Results()
	again := r.Ingest(n.key, items[0].URL)[0]
	require.Equal(n.t, []any{true, n.fetched}, []any{again.Duplicate, again.PictureID}, again.Data)
	require.True(n.t, r.Check(n.key, n.privateFile).Duplicate)
	r.Call(n.key, "POST", "/api/picture/"+n.trashed+"/restore", nil).Want(http.StatusOK)
	hashOfLink(r, r.Picture(n.key, n.trashed).ThumbnailURL)
	retry := apitest.Data[identified](r.Call(n.key, "POST", "/api/picture/batches/"+n.batchID+"/retry", nil))
	retried := awaitBatch(r, n.key, retry.ID)
	require.Equal(n.t, items[3].URL, retried[0].URL)

	n.approve(r, n.unanswered)
	n.awaitWebhook(r, "request.approved", "request_id", n.unanswered.ID, n.business.WebhookSecret)
	r.Call(n.customer.Token, "POST", "/api/v1/permissions/"+n.approved.ID+"/revoke", nil).Want(http.StatusOK)
	r.Call(n.business.Key, "GET", "/api/v1/external/requests/"+n.approved.ID+"/images", nil).Want(http.StatusForbidden)
}

// awaitWebhook waits for an event whose data has id in idField, and checks its signature.
func (n *tenant) awaitWebhook(r *rig.Rig, event, idField, id, secret string) {
	isIt := func(post apitest.Webhook) bool { return post.Type == event && post.Data[idField] == id }
	r.Eventually(fmt.Sprintf("%s arrives for %s", event, id), func() bool { return slices.ContainsFunc(n.receiver.Posts(), isIt) })
	posts := n.receiver.Posts()
	require.NoError(n.t, posts[slices.IndexFunc(posts, isIt)].Verify(secret))
}
