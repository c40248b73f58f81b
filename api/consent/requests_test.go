package consent_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/storagetest"
)

func lifetime(t *testing.T, request object) time.Duration {
	var times [2]time.Time
	for i, field := range []string{"created_at", "expires_at"} {
		var err error
		times[i], err = time.Parse("2006-01-02T15:04:05.000+00:00", request[field].(string))
		require.NoError(t, err)
	}
	return times[1].Sub(times[0])
}

func TestCreateRequest(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	create := func(body any) apitest.Response { return w.Call(w.business.Key, "POST", requests, body) }

	t.Run("every field is optional", func(t *testing.T) {
		created := apitest.Data[object](create(nil).Want(201))
		assert.ElementsMatch(t, []string{"request_id", "status", "reference_id", "created_at", "expires_at", "approval_url"},
			slices.Collect(maps.Keys(created)))
		assert.Equal(t, "pending", created["status"])
		assert.Nil(t, created["reference_id"])
		assert.Equal(t, 72*time.Hour, lifetime(t, created))
	})
	t.Run("the limits themselves pass", func(t *testing.T) {
		created := create(fmt.Sprintf(`{"customer_name":%q,"request_reason":%q,"expires_in_hours":720.0,"webhook_url":null}`,
			strings.Repeat("é", 255), strings.Repeat("語", 1000)))
		assert.Equal(t, 720*time.Hour, lifetime(t, apitest.Data[object](created.Want(201))))
	})
	t.Run("a bad field is named", func(t *testing.T) {
		for field, values := range map[string][]any{
			"reference_id":     {7, strings.Repeat("x", 256), "a\x00"},
			"customer_name":    {strings.Repeat("x", 256)},
			"customer_email":   {strings.Repeat("x", 256)},
			"request_reason":   {strings.Repeat("x", 1001)},
			"expires_in_hours": {0, 721, 1.5, "soon"},
			"redirect_url":     {"javascript:alert(1)", "data:text/html,x", "ftp://example.com", "//example.com", "https://", "https://a\n.example"},
			"webhook_url":      {"ftp://example.com", "example.com"},
		} {
			for _, value := range values {
				assert.Contains(t, wantError(t, create(object{field: value}), 422, "VALIDATION_ERROR"), field)
			}
		}
	})
	t.Run("one reference makes one request", func(t *testing.T) {
		answers := make([]apitest.Response, 20)
		var racers sync.WaitGroup
		for i := range answers {
			racers.Go(func() { answers[i] = create(object{"reference_id": "order_1042"}) })
		}
		racers.Wait()
		statuses := map[int]int{}
		for _, answer := range answers {
			statuses[answer.Status]++
			assert.Equal(t, string(answers[0].Body), string(answer.Body))
		}
		assert.Equal(t, map[int]int{201: 1, 200: 19}, statuses)
		w.Ask(w.Business("Another"), object{"reference_id": "order_1042"})
	})
}

func TestEveryStatus(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	other := w.Business("Another")
	type list struct {
		Requests             []object
		Total, Limit, Offset int
	}
	listed := func(query string) list { return apitest.Data[list](w.Call(w.business.Key, "GET", requests+query, nil)) }

	statuses := []string{"pending", "opened", "approved", "denied", "expired", "revoked", "canceled"}
	for _, status := range statuses {
		t.Run(status, func(t *testing.T) {
			request := w.Ask(w.business, object{"customer_name": "Avery Stone"})
			switch status {
			case "pending":
			case "expired":
				storagetest.MakeOverdue(t, w.Store, request.ID)
			case "revoked":
				w.try(request, "approved").Want(200)
				fallthrough
			default:
				w.try(request, status).Want(200)
			}

			page := listed("?status=" + status) // the first to read an overdue request
			require.Equal(t, 1, page.Total)
			assert.Subset(t, page.Requests[0], object{"request_id": request.ID, "customer_name": "Avery Stone", "source": "api"})
			for _, view := range []object{page.Requests[0], w.poll(request)} {
				assert.Equal(t, status, view["status"])
				assert.Equal(t, status == "approved", view["consumer_id"] == w.customer.ID.String())
				assert.Equal(t, status == "opened", view["opened_at"] != nil)
				assert.Equal(t, slices.Contains([]string{"approved", "denied", "revoked"}, status), view["responded_at"] != nil)
			}
			if status == "approved" {
				w.images(request).Want(200)
			} else {
				assert.Equal(t, "Request has not been approved.", wantError(t, w.images(request), 403, "CONSUMER_NOT_CONNECTED"))
			}
			for route, method := range map[string]string{"": "GET", "/images": "GET", "/history": "GET", "/cancel": "POST"} {
				wantError(t, w.Call(other.Key, method, requests+"/"+request.ID+route, nil), 404, "NOT_FOUND")
			}
		})
	}

	page := listed("?limit=2&offset=1")
	assert.Equal(t, list{Requests: listed("").Requests[1:3], Total: len(statuses), Limit: 2, Offset: 1}, page)
	assert.Equal(t, "revoked", page.Requests[0]["status"], "newest first")
	assert.Equal(t, []int{50, 100}, []int{listed("").Limit, listed("?limit=101").Limit})
	assert.JSONEq(t, `{"data":{"requests":[],"total":0,"limit":50,"offset":0}}`, string(w.Call(other.Key, "GET", requests, nil).Body))
	for _, query := range []string{"?status=maybe", "?limit=0", "?offset=-1", "?limit=many"} {
		wantError(t, w.Call(w.business.Key, "GET", requests+query, nil), 422, "VALIDATION_ERROR")
	}
	wantError(t, w.Call(w.business.Key, "GET", requests+"/no-uuid", nil), 404, "NOT_FOUND")
	wantError(t, w.Call("", "GET", "/api/v1/approvals/%00%ff", nil), 404, "NOT_FOUND")
}

func TestOnlyItsCustomerSeesOrRevokesAPermission(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	request := w.Ask(w.business, object{"request_reason": "Spring", "redirect_url": "https://studio.example/back?b=%2F&status=x&a=1#top"})
	stranger := w.business.Session
	permissions := func(session string) []object {
		return apitest.Data[struct{ Permissions []object }](w.Call(session, "GET", "/api/v1/permissions", nil)).Permissions
	}

	w.Call("", "HEAD", approvalPath(request), nil).Want(200)
	assert.Equal(t, "pending", w.poll(request)["status"], "a link checker opens nothing")
	wantError(t, w.Call("", "POST", approvalPath(request)+"/approve", object{"face": "me"}), 401, "AUTH_TOKEN_INVALID")
	wantError(t, w.Call(stranger, "POST", approvalPath(request)+"/approve", object{"face": "me"}), 404, "NOT_FOUND")
	wantError(t, w.Call(w.session, "POST", approvalPath(request)+"/approve", nil), 422, "VALIDATION_ERROR")
	assert.Equal(t, "https://studio.example/back?b=%2F&a=1&request_id="+request.ID+"&status=approved#top",
		apitest.Data[object](w.try(request, "approved"))["redirect_url"])

	assert.Empty(t, permissions(stranger))
	wantError(t, w.Call(stranger, "POST", "/api/v1/permissions/"+request.ID+"/revoke", nil), 404, "NOT_FOUND")
	assert.Subset(t, permissions(w.session)[0], object{"status": "approved", "business_name": "Northlight Studio", "request_reason": "Spring"})
	w.try(request, "revoked").Want(200)
	assert.Equal(t, "revoked", permissions(w.session)[0]["status"])
	assert.NotContains(t, string(w.Call(w.business.Key, "GET", requests+"/"+request.ID+"/history", nil).Body), w.customer.ID.String())
}

func TestBannedCustomersFaceIsWithheld(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	request := w.Ask(w.business, nil)
	w.try(request, "approved").Want(200)
	for banned, status := range map[bool]int{true: 403, false: 200} {
		_, err := w.Store.SetBanned(t.Context(), w.customer.ID, banned)
		require.NoError(t, err)
		w.images(request).Want(status)
	}
}

func TestRateLimitsArePerKeyAndRoute(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	one := requests + "/" + w.Ask(w.business, nil).ID
	key, fronts := w.BusinessKey(w.business), []*apitest.App{w.App, w.StartFront()}

	for _, route := range []struct {
		method, path  string
		limit, status int
	}{
		{"GET", one + "/images", 30, 403}, {"GET", one, 120, 200}, {"GET", requests, 60, 200}, {"POST", requests, 60, 201},
	} {
		for i := range route.limit {
			fronts[i%2].Call(key, route.method, route.path, nil).Want(route.status)
		}
		refused := w.Call(key, route.method, route.path, nil)
		seconds, err := strconv.Atoi(refused.Header.Get("Retry-After"))
		require.NoError(t, err)
		assert.InDelta(t, 30.5, seconds, 29.5)
		assert.Equal(t, fmt.Sprintf("Too many requests. Please retry after %d seconds.", seconds), wantError(t, refused, 429, "RATE_LIMIT_EXCEEDED"))
		w.Call(w.business.Key, route.method, route.path, nil).Want(route.status)
	}
}
