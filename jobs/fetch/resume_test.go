package fetch

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/internal/origintest"
)

// inTurn gives each request to the next handler, and all later ones to the last.
func inTurn(handlers ...http.HandlerFunc) http.HandlerFunc {
	var requests atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) {
		handlers[min(int(requests.Add(1)), len(handlers))-1](w, r)
	}
}

func ignoring(header string, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Header.Del(header)
		next(w, r)
	}
}

func TestBrokenDownloads(t *testing.T) {
	t.Parallel()
	var counted bytes.Buffer
	for n := 0; counted.Len() < 10_000; n++ {
		fmt.Fprintf(&counted, "%09d ", n)
	}
	old, changed := counted.Bytes(), bytes.Repeat([]byte("new "), 2500)
	v1, v2 := origintest.Versioned(`"v1"`, old), origintest.Versioned(`"v2"`, changed)
	broken := origintest.BreakAfter(9000, v1)
	dated := func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Unix(1e9, 0), bytes.NewReader(old))
	}
	theRest := func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, []string{"bytes=9000-", `"v1"`}, []string{r.Header.Get("Range"), r.Header.Get("If-Range")})
		v1(w, r)
	}
	wrongPart := func(w http.ResponseWriter, r *http.Request) {
		r.Header.Set("Range", "bytes=8000-")
		v1(w, r)
	}
	for name, tc := range map[string]struct {
		handler http.HandlerFunc
		want    []byte // nil if the try fails
	}{
		"at 90%":                        {inTurn(broken, theRest), old},
		"every 1000 bytes":              {origintest.BreakAfter(1000, v1), old},
		"with a date alone":             {origintest.BreakAfter(9000, dated), old},
		"the file changes":              {inTurn(broken, v2), changed},
		"it changes, If-Range unheeded": {inTurn(broken, ignoring("If-Range", v2)), changed},
		"the server has no ranges":      {inTurn(broken, ignoring("Range", v1)), old},
		"another part comes":            {inTurn(broken, wrongPart, v1), old},
		"always, without ranges":        {ignoring("Range", broken), nil},
		"with a weak ETag":              {inTurn(origintest.BreakAfter(9000, origintest.Versioned(`W/"v1"`, old)), v1), nil},
		"every 10 bytes":                {origintest.BreakAfter(10, v1), nil},
	} {
		t.Run(name, func(t *testing.T) {
			result, body, err := get(t, newClient(t, Options{}), serve(t, tc.handler))
			if tc.want == nil {
				assert.True(t, requireFault(t, err, "incomplete_body").Transient)
				return
			}
			require.NoError(t, err)
			assert.True(t, body == string(tc.want), "it ends in %q", body[max(0, len(body)-20):])
			assert.EqualValues(t, len(tc.want), result.Size)
		})
	}
}

func TestDownloadNeverWritesTwoVersions(t *testing.T) {
	t.Parallel()
	server := serve(t, inTurn(origintest.BreakAfter(5, origintest.Versioned(`"v1"`, []byte(picture))), sendPicture))
	var body strings.Builder
	_, err := newClient(t, Options{}).Download(t.Context(), mustParse(t, server), &body, nil)
	assert.True(t, requireFault(t, err, "incomplete_body").Transient)
	assert.Equal(t, picture[:5], body.String())
}
