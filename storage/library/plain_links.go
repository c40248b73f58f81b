package library

import (
	"context"

	"github.com/picdock/picdock/storage/db"
)

// HasPlainLinks reports whether the first release may have handed out links to a picture.
func (s *Store) HasPlainLinks(ctx context.Context, pictureID int64) (has bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT plain_links FROM pictures WHERE id = $1`, pictureID).Scan(&has)
	return has, db.ReadError("picture", err)
}
