package console_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/processes"
)

func TestTheConsoleUnderAPath(t *testing.T) {
	t.Parallel()
	mux := http.NewServeMux()
	proxy := httptest.NewServer(mux)
	t.Cleanup(proxy.Close)
	app := apitest.New(t, apitest.Options{Front: func(cfg *api.Config) { cfg.URL = proxy.URL + "/pictures" }})
	front, err := url.Parse(app.URL)
	require.NoError(t, err)
	mux.Handle("/pictures/", http.StripPrefix("/pictures", httputil.NewSingleHostReverseProxy(front)))
	mux.HandleFunc("/favicon.ico", http.NotFound)
	mux.HandleFunc("/", func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s is outside the path", r.URL) })

	t.Run("behind a proxy that leaves the path on", func(t *testing.T) {
		app.Call("", "GET", "/pictures/static/base.css", nil).Want(http.StatusOK)
		for from, to := range map[string]string{"/pictures": "/pictures/", "/pictures/river": "/pictures/river/", "/pictures/keys": "/pictures/sign-in?next=%2Fkeys"} {
			assert.Equal(t, to, app.Call("", "GET", from, nil).Header.Get("Location"))
		}
	})

	app.URL = app.Config.URL
	admin := newLogin(t, app, accounts.RoleAdmin)
	b := openBrowser(t, app)
	b.open("/")
	b.signIn(admin)
	b.drop(map[string][]byte{"one.jpg": apitest.File(1)})
	b.Click("#start")
	b.awaitImages(".files img", 1)
	require.Equal(t, http.StatusOK, b.Follow(".files a"))
	b.awaitImages(".preview img", 1)
	b.open("/")
	b.fill("[name=urls]", apitest.NewOrigin(t, nil).File(2))
	b.Click("#start")
	b.await(`location.pathname.startsWith("/pictures/batches/")`)
	b.awaitImages(".tile img", 1)
	for _, link := range eval[[]string](b, `[...document.querySelectorAll("nav a")].map((a) => a.href)`) {
		require.Equal(t, http.StatusOK, b.Visit(link))
		for _, address := range eval[[]string](b, `[...document.querySelectorAll("[href], [src]")].map((e) => String(e.href ?? e.src))`) {
			assert.True(t, !strings.HasPrefix(address, proxy.URL) || strings.HasPrefix(address, app.URL), "%s on %s", address, link)
		}
	}

	t.Run("with its status page", func(t *testing.T) {
		key := app.Key(admin, "*")
		paused := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "1000")
			w.WriteHeader(http.StatusTooManyRequests)
		})
		app.QueueBatch(key, object{"urlList": paused.Files(0, 3)})
		for _, host := range []string{"a", "b"} {
			require.NoError(t, app.Store.ReportProcess(t.Context(), processes.Process{
				ID: uuid.New(), Role: processes.Front, Host: host, Version: "1", Digests: map[string]string{"PICDOCK_SECRET": host},
			}))
		}
		hash := fmt.Sprintf("%x", sha256.Sum256(apitest.File(1)))
		require.NoError(t, app.Bucket.Delete(t.Context(), library.Originals.Key(hash)))
		require.NoError(t, app.Store.MarkDamaged(t.Context(), hash, func(context.Context, pgx.Tx) error { return nil }))

		b.open("/status")
		b.awaitText("#hosts", "429 Too Many Requests")
		b.awaitText("#damaged", hash)
		b.awaitText(".problem", "PICDOCK_SECRET differs between (front a) and (front b)")
		b.look("status")
		status := apitest.Data[struct {
			Workers                              []struct{ Queues []string }
			Hosts                                []struct{ State string }
			FileCount, StoredBytes, DamagedCount int
		}](app.Call(key, "GET", "/api/admin/status", nil))
		assert.Contains(t, status.Workers[0].Queues, "render")
		assert.Equal(t, "paused", status.Hosts[0].State)
		assert.Equal(t, []int{1, len(apitest.File(2)), 1}, []int{status.FileCount, status.StoredBytes, status.DamagedCount})
	})
}
