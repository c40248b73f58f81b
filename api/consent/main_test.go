package consent_test

import (
	"flag"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) {
	// The command line, which is parsed later, can ask for other walks.
	for name, value := range map[string]string{"rapid.seed": "5", "rapid.checks": "30", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	storagetest.Main(m)
}

type object = apitest.Object

const requests = "/api/v1/external/requests"

// world is an installation with one business, and a customer whose face is "me".
type world struct {
	*apitest.App
	business apitest.Business
	customer storage.User
	session  string // the customer's
}

func newWorld(t testing.TB, opts apitest.Options) world {
	app := apitest.New(t, opts)
	w := world{App: app, business: app.Business("Northlight Studio"), customer: app.User(storage.RoleCustomer)}
	w.session = app.Session(w.customer)
	app.Call(w.session, "POST", "/v1/faces", object{"alias": "me", "profile": object{"display_name": "Avery"}}).Want(200)
	return w
}

func approvalPath(request apitest.ConsentRequest) string {
	return strings.Replace(request.ApprovalURL, "/approve/", "/api/v1/approvals/", 1)
}

// try asks for a status through the route that brings it about.
func (w world) try(request apitest.ConsentRequest, status string) apitest.Response {
	switch status {
	case "opened":
		return w.Call("", "GET", approvalPath(request), nil)
	case "approved":
		return w.Call(w.session, "POST", approvalPath(request)+"/approve", object{"face": "me"})
	case "denied":
		return w.Call("", "POST", approvalPath(request)+"/deny", nil)
	case "canceled":
		return w.Call(w.business.Key, "POST", requests+"/"+request.ID+"/cancel", nil)
	case "revoked":
		return w.Call(w.session, "POST", "/api/v1/permissions/"+request.ID+"/revoke", nil)
	}
	panic("no route leads to " + status)
}

func (w world) poll(request apitest.ConsentRequest) object {
	return apitest.Data[object](w.Call(w.business.Key, "GET", requests+"/"+request.ID, nil))
}

func (w world) images(request apitest.ConsentRequest) apitest.Response {
	return w.Call(w.business.Key, "GET", requests+"/"+request.ID+"/images", nil)
}

// history lists a request's changes as "status by party".
func (w world) history(request apitest.ConsentRequest) (changes []string) {
	answer := w.Call(w.business.Key, "GET", requests+"/"+request.ID+"/history", nil)
	for _, change := range apitest.Data[struct{ Changes []struct{ Status, By string } }](answer).Changes {
		changes = append(changes, change.Status+" by "+change.By)
	}
	return changes
}

// wantError checks a failure of /api/v1, and returns its message.
func wantError(t *testing.T, answer apitest.Response, status int, code string) string {
	t.Helper()
	assert.Equal(t, status, answer.Status, "%s", answer.Body)
	failure := apitest.Decode[struct {
		Error struct{ Code, Message string }
	}](answer).Error
	assert.Equal(t, code, failure.Code)
	return failure.Message
}
