package library

import (
	"context"

	"github.com/picdock/picdock/storage/db"
)

// firstReleaseRuns holds during an upgrade, while a front of that release may still hand out
// plain links to new pictures. Its sessions, unlike today's, have no name.
const firstReleaseRuns = `EXISTS (
	SELECT FROM pg_stat_activity
	WHERE datname = current_database() AND usename = session_user AND backend_type = 'client backend' AND application_name = '')`

// HasPlainLinks reports whether the first release may have handed out links to a picture.
func (s *Store) HasPlainLinks(ctx context.Context, pictureID int64) (has bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT plain_links FROM pictures WHERE id = $1`, pictureID).Scan(&has)
	return has, db.ReadError("picture", err)
}
