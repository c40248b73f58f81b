package objects_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
)

func TestDeletesGoInBulkAndSayWhetherTheyHaveEnded(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	var calls, bulkStatus, singleStatus atomic.Int32
	bucket, err := objects.Open(t.Context(), server.Proxy(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if status := map[string]*atomic.Int32{http.MethodPost: &bulkStatus, http.MethodDelete: &singleStatus}[r.Method]; status != nil {
				if calls.Add(1); status.Load() != 0 {
					w.WriteHeader(int(status.Load()))
					return
				}
			}
			next.ServeHTTP(w, r)
		})
	}), server.Env.Get)
	require.NoError(t, err)
	keys := []string{"a", "b", "c"}

	for name, c := range map[string]struct {
		bulk, single, calls int32
		left                int
		kept                bool
	}{
		"in one call":                  {calls: 1},
		"on a server without the call": {bulk: 501, calls: 4},
		"refused":                      {bulk: 403, single: 403, calls: 4, left: 3, kept: true},
		"in doubt, and so not retried": {bulk: 504, calls: 1, left: 3},
	} {
		for _, key := range keys {
			require.NoError(t, bucket.Put(t.Context(), key, strings.NewReader("x"), 1))
		}
		calls.Store(0)
		bulkStatus.Store(c.bulk)
		singleStatus.Store(c.single)
		err := bucket.Delete(t.Context(), keys...)
		_, kept := errors.AsType[*objects.KeptError](err)
		left := 0
		for _, err := range bucket.List(t.Context(), "") {
			require.NoError(t, err)
			left++
		}
		require.Equal(t, []any{c.calls, c.left, c.left > 0, c.kept}, []any{calls.Load(), left, err != nil, kept}, name)
	}
}
