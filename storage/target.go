package storage

import (
	"context"
	"fmt"
)

// PictureInTarget returns the id of a blob's oldest live picture in the space,
// or with zero the gallery. It returns zero if there is none.
func (s *Store) PictureInTarget(ctx context.Context, blobID, spaceID int64) (id int64, err error) {
	// OFFSET 0 keeps the planner from walking a whole gallery in order of id.
	const query = `
		SELECT coalesce(min(id), 0) FROM (SELECT id, space_id, trashed_at FROM pictures WHERE blob_id = $1 OFFSET 0) p
		WHERE coalesce(space_id, 0) = $2 AND trashed_at IS NULL`
	if err := s.pool.QueryRow(ctx, query, blobID, spaceID).Scan(&id); err != nil {
		return 0, fmt.Errorf("find the picture in its target: %w", err)
	}
	return id, nil
}
