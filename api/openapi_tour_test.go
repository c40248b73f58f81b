package api_test

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"path"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/storagetest"
)

type withID struct{ ID string }

type facePhoto struct {
	ID           string
	ThumbnailURL string `json:"thumbnail_url"`
	SignedURL    string `json:"signed_url"`
}

func TestEveryOperationBehavesAsOpenAPISays(t *testing.T) {
	t.Parallel()
	c := newChecker(t, apitest.Options{Front: func(cfg *api.Config) { cfg.Auth.OpenSignup = true }})
	for _, target := range []string{"/healthz", "/readyz", "/openapi.yaml"} {
		c.call("GET", target, nil)
	}
	c.tourAccounts()
	c.tourUsers()
	c.tourKeys()
	c.tourOAuth()
	c.tourBatches()
	c.tourSources()
	c.tourPictures()
	c.tourSpaces()
	c.tourBusinesses()
	c.tourConsent()

	for pattern := range c.described {
		assert.True(t, c.succeeded[pattern], "the tour leaves out %q", pattern)
	}
}

func (c *checker) tourAccounts() {
	account := apitest.Object{"name": "Alice", "email": "alice@example.com", "password": "a long password", "username": "alice"}
	c.call("POST", "/auth/register-email", account)
	alice := apitest.Data[struct {
		ID string `json:"user_id"`
	}](c.call("POST", "/auth/login", account))
	c.call("POST", "/auth/refresh", nil)
	c.call("POST", "/api/admin/users/"+alice.ID+"/ban", nil)
	c.call("POST", "/api/admin/users/"+alice.ID+"/unban", nil)
}

func (c *checker) tourKeys() {
	const keys = "/api/auth/api-keys"
	catalog := apitest.Data[[]struct{ Value any }](c.call("GET", keys+"/available-scopes", nil))
	assert.Len(c.t, catalog, len(c.doc.Components.Schemas["Scope"].Value.Enum))
	key := apitest.Data[struct{ Key withID }](c.call("POST", keys, apitest.Object{
		"name": "cron", "scopes": []string{auth.PictureUpload}, "description": "nightly",
		"expiresInDays": 365, "rateLimitRpm": 60, "ipAllowlist": []string{"203.0.113.0/24"},
	})).Key
	c.call("POST", keys+"/update", apitest.Object{"id": key.ID, "name": "old cron"})
	c.call("POST", keys+"/"+key.ID+"/rotate", apitest.Object{"graceHours": 1.5})
	c.call("POST", keys+"/"+key.ID+"/revoke", apitest.Object{"cancelBatches": true})
	c.call("GET", keys+"/"+key.ID+"/audit", nil)
	c.call("GET", keys+"?current=1&pageSize=1000", nil)

	capped := apitest.Decode[struct{ ID, Key string }](c.call("POST", "/v1/auth/api-keys", apitest.Object{
		"name": "chat", "budget_usd": 50, "allowed_face_ids": []string{"avery"}, "allowed_llm_models": []string{"small"},
	}))
	charge := apitest.Object{"face": "avery", "model": "small", "cost_usd": 0.25}
	c.call("POST", "/v1/auth/check", charge)
	c.do(c.app.NewRequest(capped.Key, "POST", "/v1/auth/check", charge))
	c.call("GET", "/v1/billing/balance", nil)
	c.call("POST", "/v1/billing/topup", apitest.Object{"key_id": capped.ID, "amount_usd": 5})
	c.call("PATCH", "/v1/auth/api-keys/"+capped.ID, apitest.Object{"name": "old chat"})
	c.call("GET", "/v1/auth/api-keys", nil)
	c.call("DELETE", "/v1/auth/api-keys/"+capped.ID, nil)
	c.call("GET", keys+"/"+capped.ID+"/audit", nil)
}

func (c *checker) tourBatches() {
	secret := apitest.Data[struct{ Secret string }](c.call("GET", "/api/webhooks/secret", nil)).Secret
	origin, receiver := apitest.NewOrigin(c.t, nil), c.app.Receiver(nil)
	start := c.app.NewRequest("", "POST", "/api/picture/upload/batch/selected?stages=1", apitest.Object{
		"urlList":    []any{origin.File(1), apitest.Object{"url": origin.File(1), "name": "again"}, origin.URL + "/gone", "no URL"},
		"namePrefix": "lake-", "tags": []string{"cc0"}, "webhookUrl": receiver.URL,
	})
	start.Header.Set("Idempotency-Key", "tonight")
	stream := c.do(start)
	assert.Contains(c.t, string(stream.Body), "event: stage")
	id := stream.Header.Get("X-Batch-Id")
	batch := "/api/picture/batches/" + id
	c.call("GET", batch, nil)
	c.call("GET", batch+"/items", nil)
	c.call("GET", batch+"/events", nil)
	resume := c.app.NewRequest("", "GET", batch+"/events", nil)
	resume.Header.Set("Last-Event-ID", "5")
	c.do(resume).Want(http.StatusNoContent)
	c.call("GET", "/api/admin/batches/"+id+"/diagnostics", nil)
	c.call("GET", "/api/admin/status", nil)

	post := receiver.Await(1, secret)[0]
	c.checkWebhook("batch", post)
	c.call("POST", "/api/webhooks/secret/rotate", nil)
	c.app.Eventually("the attempt is logged", func() bool {
		return apitest.Data[apitest.Page[struct{ Status string }]](c.call("GET", "/api/webhooks/deliveries", nil)).Records[0].Status == "delivered"
	})
	c.call("POST", "/api/webhooks/deliveries/"+post.Header.Get("Webhook-Id")+"/replay", nil)
	c.checkWebhook("batch", receiver.Await(2, secret)[1])
	c.call("POST", batch+"/retry", apitest.Object{"errorCodes": []string{"http_status"}, "httpStatuses": []int{404}})
	c.call("GET", batch+"/results?format=csv", nil)

	silent := apitest.NewOrigin(c.t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	stuck := apitest.Data[withID](c.call("POST", "/api/picture/batches", apitest.Object{"urlList": silent.Files(1, 1)}))
	c.call("GET", "/api/picture/batches/"+stuck.ID+"/items?status=pending", nil)
	c.call("POST", "/api/picture/batches/"+stuck.ID+"/cancel", nil)
	c.call("POST", "/api/picture/batches/"+stuck.ID+"/undo", nil)
	c.call("GET", "/api/picture/batches?status=done", nil)
}

func (c *checker) tourPictures() {
	space := apitest.Data[withID](c.call("POST", "/api/space", apitest.Object{"name": "Spring"}))
	c.call("POST", "/api/space/"+space.ID+"/members", apitest.Object{"userId": c.business.Owner.ID, "role": "viewer"})
	c.call("GET", "/api/space/list", nil)

	file := apitest.File(2)
	claim := apitest.Claim(file, apitest.Object{"spaceId": space.ID, "contentType": "image/jpeg"})
	checked := apitest.Data[apitest.Checked](c.call("POST", "/api/picture/upload/r2/check", claim))
	c.call("PUT", checked.PutURL, file)
	c.call("PUT", checked.Thumb.PutURL, file)
	claim["stagingKey"], claim["thumbKey"] = checked.StagingKey, checked.Thumb.StagingKey
	picture := apitest.Data[apitest.Picture](c.call("POST", "/api/picture/upload/r2/finalize", claim))
	require.True(c.t, apitest.Data[apitest.Checked](c.call("POST", "/api/picture/upload/r2/check", claim)).Duplicate)

	c.call("GET", "/api/picture/"+picture.ID, nil)
	c.call("POST", "/api/picture/update", apitest.Object{"id": picture.ID, "name": "Ridge", "tags": []string{"snow"}})
	require.NotEmpty(c.t, apitest.Data[[]withID](c.call("GET", "/api/picture/similar/list?pictureId="+picture.ID, nil)))
	require.Equal(c.t, 1, apitest.Data[apitest.Page[withID]](c.call("GET", "/api/picture/list?q=ridge&tag=snow&spaceId="+space.ID, nil)).Total)
	c.call("GET", "/api/picture/list?category=none", nil)
	c.call("GET", "/api/picture/list?after=&pageSize=1", nil)
	c.call("POST", "/api/picture/bulk", apitest.Object{"action": "tag", "ids": []string{picture.ID}, "tags": []string{"ice"}})
	c.call("GET", "/api/picture/tags", nil)
	c.call("GET", "/api/picture/categories", nil)
	c.do(c.app.UploadRequest("", "ridge.jpg", file, "tags", "snow,ice"))

	c.call("GET", picture.ThumbnailURL, nil)
	c.call("GET", picture.URL, nil)
	download := func(header, value string) *http.Request {
		request := c.app.NewRequest("", "GET", picture.OriginalURL, nil)
		request.Header.Set(header, value)
		return request
	}
	part := c.do(download("Range", "bytes=0-9")).Want(http.StatusPartialContent)
	c.do(download("If-None-Match", part.Header.Get("ETag"))).Want(http.StatusNotModified)
	c.check(c.match(download("Range", "bytes=1000000-"))).Want(http.StatusRequestedRangeNotSatisfiable)

	c.call("POST", "/api/picture/"+picture.ID+"/trash", nil)
	require.Equal(c.t, 1, apitest.Data[apitest.Page[withID]](c.call("GET", "/api/picture/list?trashed=true", nil)).Total)
	c.call("POST", "/api/picture/"+picture.ID+"/restore", nil)
	c.call("POST", "/api/admin/trash/purge", apitest.Object{"olderThanDays": 30})
}

func (c *checker) tourBusinesses() {
	created := apitest.Decode[withID](c.call("POST", "/v1/businesses", apitest.Object{"name": "Agency", "clerk_org_id": "org_1"}))
	c.call("GET", "/v1/businesses", nil)
	c.do(c.app.NewRequest(c.session, "GET", "/v1/businesses", nil))
	agency := "/v1/businesses/" + created.ID
	c.call("POST", agency+"/webhook-secret/rotate", nil)
	key := apitest.Decode[withID](c.call("POST", agency+"/keys", apitest.Object{"name": "shop"}))
	c.call("GET", agency+"/keys", nil)
	c.call("DELETE", agency+"/keys/"+key.ID, nil)
}

func (c *checker) tourConsent() {
	c.call("POST", "/v1/faces", apitest.Object{"alias": "avery", "profile": apitest.Object{"display_name": "Avery"}})
	c.call("PATCH", "/v1/faces/avery", apitest.Object{"profile": apitest.Object{"age_range": "25_34"}})
	photo := apitest.Decode[facePhoto](c.do(c.photoRequest("")))
	c.call("GET", photo.ThumbnailURL, nil)
	c.call("GET", "/v1/faces/avery", nil)
	c.call("GET", "/v1/faces", nil)

	const requests = "/api/v1/external/requests"
	receiver := c.app.Receiver(nil)
	ask := func(reference string) apitest.ConsentRequest {
		return apitest.Data[apitest.ConsentRequest](c.call("POST", requests, apitest.Object{
			"reference_id": reference, "customer_name": "Avery", "request_reason": "A campaign", "expires_in_hours": 168,
			"redirect_url": receiver.URL + "/return", "webhook_url": receiver.URL,
		}))
	}
	granted := ask("granted")
	require.Equal(c.t, granted, ask("granted"))
	c.call("GET", approvalPath(granted), nil)
	c.call("POST", approvalPath(granted)+"/approve", apitest.Object{"face": "avery"})
	c.call("GET", requests+"/"+granted.ID, nil)
	likeness := apitest.Data[struct{ Photos []facePhoto }](c.call("GET", requests+"/"+granted.ID+"/images", nil))
	c.call("GET", likeness.Photos[0].SignedURL, nil)
	c.call("GET", "/api/v1/permissions", nil)

	c.call("POST", approvalPath(ask("denied"))+"/deny", nil)
	c.call("POST", requests+"/"+ask("canceled").ID+"/cancel", nil)
	storagetest.MakeOverdue(c.t, c.app.Store, ask("expired").ID)
	c.call("GET", requests+"?limit=1000&offset=0", nil)
	c.call("GET", requests+"?status=opened", nil)
	c.call("POST", "/api/v1/permissions/"+granted.ID+"/revoke", nil)
	c.call("GET", requests+"/"+granted.ID+"/history", nil)
	c.call("DELETE", "/v1/faces/avery/photos/"+photo.ID, nil)
	c.call("DELETE", "/v1/faces/avery", nil)

	described := c.doc.Components.Schemas["RequestWebhookType"].Value.Enum
	posts := receiver.Await(len(described), c.business.WebhookSecret)
	var types []any
	for _, post := range posts {
		c.checkWebhook("request", post)
		types = append(types, post.Type)
	}
	assert.ElementsMatch(c.t, described, types)
	c.call("GET", "/api/v1/external/webhooks/deliveries", nil)
	c.call("POST", "/api/v1/external/webhooks/deliveries/"+posts[0].Header.Get("Webhook-Id")+"/replay", nil)
}

// photoRequest adds a photo to the face avery.
func (c *checker) photoRequest(token string) *http.Request {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, _ := form.CreateFormFile("file", "portrait.jpg") // writing to a buffer cannot fail
	_, _ = file.Write(apitest.File(3))
	_ = form.WriteField("angle_category", "front")
	_ = form.Close()
	request := c.app.NewRequest(token, "POST", "/v1/faces/avery/photos", body.Bytes())
	request.Header.Set("Content-Type", form.FormDataContentType())
	return request
}

func approvalPath(request apitest.ConsentRequest) string {
	return "/api/v1/approvals/" + path.Base(request.ApprovalURL)
}
