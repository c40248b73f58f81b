package apitest

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
)

// Receiver is somebody's webhook endpoint, on loopback.
type Receiver struct {
	URL string

	app   *App
	mu    sync.Mutex
	posts []Webhook
}

// Webhook is one POST that a Receiver got.
type Webhook struct {
	Type   string
	Data   Object
	Header http.Header `json:"-"`
	Body   []byte      `json:"-"`
}

// Verify checks the signature with the official Standard Webhooks library.
func (w Webhook) Verify(secret string) error {
	verifier, err := standardwebhooks.NewWebhook(secret)
	if err != nil {
		return err
	}
	return verifier.Verify(w.Body, w.Header)
}

// Receiver starts an endpoint that notes each POST and then lets answer reply.
// A nil answer replies 200.
func (a *App) Receiver(answer http.HandlerFunc) *Receiver {
	receiver := &Receiver{app: a}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		post := Webhook{Header: r.Header}
		post.Body, _ = io.ReadAll(r.Body) // a broken body fails Verify
		_ = json.Unmarshal(post.Body, &post)
		receiver.mu.Lock()
		receiver.posts = append(receiver.posts, post)
		receiver.mu.Unlock()
		if answer != nil {
			answer(w, r)
		}
	}))
	a.t.Cleanup(server.Close)
	receiver.URL = server.URL
	return receiver
}

// Posts lists what has arrived so far.
func (r *Receiver) Posts() []Webhook {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.posts)
}

// Await waits for count POSTs, and fails the test unless secret verifies them all.
func (r *Receiver) Await(count int, secret string) []Webhook {
	r.app.t.Helper()
	r.app.Eventually("the webhooks arrive", func() bool { return len(r.Posts()) >= count })
	posts := r.Posts()
	for _, post := range posts {
		require.NoError(r.app.t, post.Verify(secret))
	}
	return posts
}
