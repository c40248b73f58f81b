package api_test

import (
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/objects"
)

func TestReadinessFollowsTheBucket(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	bucket, err := objects.Open(t.Context(), "file://"+dir, os.Getenv)
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{NoWorker: true, Bucket: bucket})
	app.Call("", "GET", "/readyz", nil).Want(http.StatusOK)

	require.NoError(t, os.RemoveAll(dir))
	answer := app.Call("", "GET", "/readyz", nil).Want(http.StatusServiceUnavailable)
	require.Contains(t, string(answer.Body), "bucket")
	app.Call("", "GET", "/healthz", nil).Want(http.StatusOK)
}

func TestUnknownRoutesAnswerInTheirSurfacesEnvelope(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	for path, want := range map[string]string{
		"/api/nothing":    `{"code":40400,"data":null,"message":"no such route"}`,
		"/api/v1/nothing": `{"error":{"code":"NOT_FOUND","message":"no such route"}}`,
		"/v1/nothing":     `{"detail":"no such route"}`,
	} {
		require.JSONEq(t, want, string(app.Call("", "GET", path, nil).Want(http.StatusNotFound).Body))
	}
	require.Equal(t, "GET", app.Call("", "POST", "/healthz", nil).Want(http.StatusMethodNotAllowed).Header.Get("Allow"))
}
