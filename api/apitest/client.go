package apitest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Object is a JSON object, for tests that speak the wire format as a stranger would.
type Object = map[string]any

// client keeps no idle connections, which would hold up a front's shutdown.
var client = &http.Client{
	Timeout:       10 * Patience, // so that a stream that never ends fails its own test
	Transport:     &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Response is an answer, read whole.
type Response struct {
	Status int
	Header http.Header
	Body   []byte

	t testing.TB
}

// Call sends one request. See NewRequest for the arguments.
func (a *App) Call(token, method, target string, body any) Response {
	a.t.Helper()
	return a.Do(a.NewRequest(token, method, target, body))
}

// NewRequest makes a request to a path of the front, or to a whole URL. The
// token may be empty. A string or []byte body is sent as it is, any other as JSON.
func (a *App) NewRequest(token, method, target string, body any) *http.Request {
	a.t.Helper()
	var payload []byte
	switch body := body.(type) {
	case nil:
	case string:
		payload = []byte(body)
	case []byte:
		payload = body
	default:
		var err error
		payload, err = json.Marshal(body)
		require.NoError(a.t, err)
	}
	if strings.HasPrefix(target, "/") {
		target = a.URL + target
	}
	request, err := http.NewRequestWithContext(a.t.Context(), method, target, bytes.NewReader(payload))
	require.NoError(a.t, err)
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return request
}

// Do sends a request and reads its answer, following no redirect.
func (a *App) Do(request *http.Request) Response {
	a.t.Helper()
	response, err := client.Do(request)
	require.NoError(a.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(a.t, err)
	return Response{Status: response.StatusCode, Header: response.Header, Body: body, t: a.t}
}

// Want fails the test unless the answer has this status.
func (r Response) Want(status int) Response {
	r.t.Helper()
	require.Equal(r.t, status, r.Status, "the body was: %.500s", r.Body)
	return r
}

// Decode reads the whole body as JSON.
func Decode[T any](r Response) T {
	r.t.Helper()
	var value T
	require.NoError(r.t, json.Unmarshal(r.Body, &value), "the body was: %.500s", r.Body)
	return value
}

// Data reads the data field of a successful answer's envelope.
func Data[T any](r Response) T {
	r.t.Helper()
	require.Less(r.t, r.Status, http.StatusMultipleChoices, "the body was: %.500s", r.Body)
	return Decode[struct{ Data T }](r).Data
}
