package webhooks_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
)

func TestUsersSecretLogAndReplay(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	admin, stranger := app.Session(app.User(accounts.RoleAdmin)), app.Session(app.User(accounts.RoleAdmin))
	receiver := app.Receiver(nil)
	secret := func(method, path string) string {
		return apitest.Data[struct{ Secret string }](app.Call(admin, method, path, nil)).Secret
	}
	log := func(session string) []delivery {
		return apitest.Data[struct{ Records []delivery }](app.Call(session, "GET", "/api/webhooks/deliveries", nil)).Records
	}

	app.Call(admin, "POST", "/api/picture/batches", apitest.Object{"urlList": []string{"no URL"}, "webhookUrl": receiver.URL}).Want(202)
	app.Eventually("the batch is reported", func() bool { return len(log(admin)) == 1 && log(admin)[0].Status == "delivered" })

	old := secret("GET", "/api/webhooks/secret")
	post := receiver.Await(1, old)[0]
	assert.Equal(t, "batch.completed", post.Type)
	assert.Empty(t, log(stranger))

	replay := "/api/webhooks/deliveries/" + post.Header.Get("webhook-id") + "/replay"
	fresh := secret("POST", "/api/webhooks/secret/rotate")
	require.NotEqual(t, old, fresh)
	assert.Equal(t, fresh, secret("GET", "/api/webhooks/secret"))
	app.Call(stranger, "POST", replay, nil).Want(404)
	app.Call(admin, "POST", replay, nil).Want(200)
	assert.NoError(t, receiver.Await(2, old)[1].Verify(fresh))
}
