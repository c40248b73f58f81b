package api_test

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
)

func TestAnAnswerAndItsLogLineShareAnID(t *testing.T) {
	t.Parallel()
	logFile, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	defer logFile.Close()
	app := apitest.New(t, apitest.Options{NoWorker: true, Log: slog.New(slog.NewJSONHandler(logFile, nil))})
	type line struct {
		RequestID        string `json:"request_id"`
		Route, Addr, Key string
		Status           int
	}
	lineOf := func(answer apitest.Response) (found line) {
		id := answer.Header.Get("X-Request-Id")
		require.NotEmpty(t, id)
		app.Eventually("the request is logged", func() bool {
			log, _ := os.ReadFile(logFile.Name())
			for text := range strings.Lines(string(log)) {
				if found = (line{}); json.Unmarshal([]byte(text), &found) == nil && found.RequestID == id {
					return true
				}
			}
			return false
		})
		return found
	}

	refused := lineOf(app.Call("iph_live_abcd"+strings.Repeat("x", 28), "GET", "/api/picture/list", nil))
	assert.Equal(t, line{refused.RequestID, "GET /api/picture/list", "127.0.0.1", "iph_live_abcd", http.StatusUnauthorized}, refused)
	assert.Empty(t, lineOf(app.Call("a password, by mistake", "GET", "/api/picture/list", nil)).Key)
	assert.Equal(t, http.StatusNotFound, lineOf(app.Call("", "GET", "/nowhere", nil)).Status)

	request := app.NewRequest("", "GET", "/openapi.yaml", nil)
	request.Header.Set("X-Request-Id", "from-the-proxy")
	assert.Equal(t, "from-the-proxy", lineOf(app.Do(request)).RequestID)
	request.Header.Set("X-Request-Id", `"><b>`)
	assert.Regexp(t, `^\w+$`, lineOf(app.Do(request)).RequestID)

	t.Run("and a limited key is told what it has left", func(t *testing.T) {
		user := app.User(accounts.RoleUser)
		session, key := app.Session(user), app.KeyWith(user, accounts.KeySettings{Name: "limited", RateLimit: 3}, "picture:read").Plaintext
		for left := 2; left >= 0; left-- {
			assert.Equal(t, strconv.Itoa(left), app.Call(key, "GET", "/api/picture/list", nil).Want(http.StatusOK).Header.Get("RateLimit-Remaining"))
		}
		assert.Equal(t, "0", app.Call(key, "GET", "/api/picture/list", nil).Want(http.StatusTooManyRequests).Header.Get("RateLimit-Remaining"))
		assert.Empty(t, app.Call(session, "GET", "/api/picture/list", nil).Header.Get("RateLimit-Remaining"))
	})
}
