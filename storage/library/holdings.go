package library

import (
	"context"

	"github.com/picdock/picdock/storage/db"
)

// Holdings is how much the bucket keeps. The sizes of thumbnails and previews are not recorded.
type Holdings struct {
	Files         int
	OriginalBytes int64
	VariantBytes  int64
}

// Holdings adds up every file, so its time grows with the library.
func (s *Store) Holdings(ctx context.Context) (Holdings, error) {
	const query = `SELECT count(*), coalesce(sum(size), 0), (SELECT total FROM variant_bytes) FROM blobs WHERE state = 'ready'`
	holdings, err := db.One[Holdings](ctx, s.pool, query)
	return holdings, db.ReadError("stored bytes", err)
}
