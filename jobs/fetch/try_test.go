package fetch

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/internal/origintest"
)

func TestDownloadAsksForTheOriginalByName(t *testing.T) {
	t.Parallel()
	const agent = "picdock/1.2 (ops@example.com)"
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, agent, r.UserAgent())
		assert.Equal(t, "*/*", r.Header.Get("Accept"))
		w.Header().Set("Content-Type", "text/plain")
		w.Header().Set("Content-Disposition", "attachment; filename*=UTF-8''caf%C3%A9.png")
		sendPicture(w, r)
	})
	file, body, err := get(t, newClient(t, Options{UserAgent: agent}), server+"/file?id=3")
	require.NoError(t, err)
	assert.Equal(t, picture, body)
	assert.Equal(t, Result{Name: "café.png", Size: int64(len(picture))}, file)
}

func TestDownloadSendsThePathAndQueryExactly(t *testing.T) {
	t.Parallel()
	server := serve(t, func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.RequestURI) })
	client := newClient(t, Options{})
	for pasted, want := range map[string]string{
		"/a%2Fb/c%20d+e.jpg?z=%2f&a=b+c&a=": "/a%2Fb/c%20d+e.jpg?z=%2f&a=b+c&a=",
		"//é [1]/a%2Fb|100%.jpg?a b#top":    "//%C3%A9%20[1]/a%2Fb%7C100%25.jpg?a%20b",
	} {
		_, sent, err := get(t, client, server+pasted)
		require.NoError(t, err)
		assert.Equal(t, want, sent)
	}
}

func TestDownloadReusesItsConnection(t *testing.T) {
	t.Parallel()
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/missing" {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = io.WriteString(w, r.RemoteAddr)
	})
	client := newClient(t, Options{})
	client.downloads.preferred.MaxConnsPerHost = 1 // wait for the connection to come back, instead of racing it with a new one
	_, first, err := get(t, client, server)
	require.NoError(t, err)
	_, _, err = get(t, client, server+"/missing")
	_ = requireFault(t, err, "http_status")
	_, second, err := get(t, client, server)
	require.NoError(t, err)
	assert.Equal(t, first, second)
}

func TestStatuses(t *testing.T) {
	t.Parallel()
	const noon = "Mon, 02 Jan 2006 12:00:00 GMT" // the server's clock is far from ours
	for _, tc := range []struct {
		status     int
		retryAfter string
		want       Error
	}{
		{404, "", Error{Message: "the server answered 404 Not Found"}},
		{403, "9", Error{Message: "the server answered 403 Forbidden"}},
		{302, "", Error{Message: "the server answered 302 Found"}},
		{408, "", Error{Transient: true}},
		{522, "", Error{Message: "the server answered 522", Transient: true}},
		{503, "", Error{Transient: true}},
		{503, "7", Error{Transient: true, Pause: 7 * time.Second}},
		{429, "", Error{Transient: true, Pause: 5 * time.Second}},
		{429, "soon", Error{Transient: true, Pause: 5 * time.Second}},
		{429, "NaN", Error{Transient: true, Pause: 5 * time.Second}},
		{429, "0", Error{Transient: true, Pause: time.Second}},
		{429, "99999999999999999999", Error{Transient: true, Pause: 24 * time.Hour}},
		{429, "Mon, 02 Jan 2006 12:01:30 GMT", Error{Transient: true, Pause: 90 * time.Second}},
		{503, "Mon, 02 Jan 2006 11:00:00 GMT", Error{Transient: true, Pause: time.Second}},
	} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Date", noon)
			w.Header().Set("Retry-After", tc.retryAfter)
			w.WriteHeader(tc.status)
		})
		_, _, err := get(t, newClient(t, Options{}), serve(t, redirectTo(server)))
		fault := requireFault(t, err, "http_status")
		assert.Equal(t, tc.want.Transient, fault.Transient, tc)
		assert.Equal(t, tc.want.Pause, fault.Pause, tc)
		assert.Equal(t, mustParse(t, server).Host(), fault.Host, "the host that answered is the one to pause")
		if tc.want.Message != "" {
			assert.Equal(t, tc.want.Message, fault.Message)
		}
	}
}

func TestRedirectsCarryCookiesButNoReferer(t *testing.T) {
	t.Parallel()
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Empty(t, r.Referer())
		switch r.URL.Path {
		case "/a/start":
			assert.Empty(t, r.Cookies(), "cookies last for one download")
			http.SetCookie(w, &http.Cookie{Name: "pass", Value: "1", Path: "/"})
			w.Header().Set("Location", "../b/my photo.jpg")
			w.WriteHeader(http.StatusPermanentRedirect)
		case "/b/my photo.jpg":
			assert.Equal(t, "pass=1", r.Header.Get("Cookie"))
			sendPicture(w, r)
		}
	})
	client := newClient(t, Options{})
	for range 2 {
		file, body, err := get(t, client, server+"/a/start?token=secret")
		require.NoError(t, err)
		assert.Equal(t, picture, body)
		assert.Equal(t, "my photo.jpg", file.Name)
	}
}

func TestTenRedirectsAtMost(t *testing.T) {
	t.Parallel()
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if left, _ := strconv.Atoi(r.URL.Path[1:]); left > 0 {
			redirectTo(strconv.Itoa(left-1))(w, r)
		}
		sendPicture(w, r)
	})
	client := newClient(t, Options{})
	_, _, err := get(t, client, server+"/10")
	require.NoError(t, err)
	_, _, err = get(t, client, server+"/11")
	assert.False(t, requireFault(t, err, "too_many_redirects").Transient)
}

func TestRedirectToAnotherScheme(t *testing.T) {
	t.Parallel()
	_, _, err := get(t, newClient(t, Options{}), serve(t, redirectTo("file:///a.jpg")))
	assert.Contains(t, requireFault(t, err, "invalid_url").Message, "redirected")
}

func TestPasswordIsUsedAndStaysOnItsHost(t *testing.T) {
	t.Parallel()
	other := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Empty(t, r.Header.Get("Authorization"))
		sendPicture(w, r)
	})
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		assert.Equal(t, "me:p@ss/word", user+":"+password)
		redirectTo(map[string]string{"/": "/next", "/next": other}[r.URL.Path])(w, r)
	})
	_, body, err := get(t, newClient(t, Options{}), strings.Replace(server, "//", "//me:p@ss%2Fword@", 1))
	require.NoError(t, err)
	assert.Equal(t, picture, body)
}

func TestEnterHost(t *testing.T) {
	t.Parallel()
	target := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/" {
			redirectTo("/same-host")(w, r)
		}
	})
	start := mustParse(t, serve(t, redirectTo(target)))

	t.Run("may block for longer than the stall timeout", func(t *testing.T) {
		t.Parallel()
		var entered []string
		client := newClient(t, Options{StallTimeout: 2 * time.Second})
		_, err := client.Download(t.Context(), start, io.Discard, func(_ context.Context, host string) error {
			entered = append(entered, host)
			time.Sleep(client.stallTimeout + 100*time.Millisecond)
			return nil
		})
		require.NoError(t, err)
		assert.Equal(t, []string{mustParse(t, target).Host()}, entered)
	})
	t.Run("its error comes back", func(t *testing.T) {
		t.Parallel()
		busy := errors.New("busy")
		_, err := newClient(t, Options{}).Download(t.Context(), start, io.Discard, func(context.Context, string) error { return busy })
		assert.ErrorIs(t, err, busy)
	})
}

func TestConnectionFaults(t *testing.T) {
	t.Parallel()
	answerRaw := func(answer string) string { return serve(t, origintest.Raw(answer)) }
	selfSigned := httptest.NewTLSServer(http.HandlerFunc(sendPicture))
	t.Cleanup(selfSigned.Close)

	for _, tc := range []struct {
		server, message string
		transient       bool
	}{
		{answerRaw(""), "without a valid answer", true},
		{answerRaw("HTTP/1.1 200 OK\r\nName: a\x00b\r\n\r\n"), "not valid HTTP", false},
		{selfSigned.URL, "certificate", false},
		{strings.Replace(serve(t, sendPicture), "http:", "https:", 1), "does not speak TLS", false},
	} {
		_, _, err := get(t, newClient(t, Options{}), strings.Replace(tc.server, "//", "//me:secret@", 1)+"/a?token=secret")
		fault := requireFault(t, err, "unreachable")
		assert.Contains(t, fault.Message, tc.message)
		assert.NotContains(t, fault.Message, "secret")
		assert.Equal(t, tc.transient, fault.Transient, tc.message)
	}
}

func TestCancelingIsNoFaultOfTheURL(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		cancel()
		staySilent(w, r)
	})
	_, err := newClient(t, Options{}).Download(ctx, mustParse(t, server), io.Discard, nil)
	assert.Equal(t, context.Canceled, err)
}
