package library

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// PictureFilter selects pictures of the gallery or of one space.
type PictureFilter struct {
	SpaceID  int64
	Query    string // words that must all be in the name, introduction or tags
	Tag      string
	Category string
	// Trashed selects the trashed pictures that the actor may restore, from
	// everywhere unless SpaceID is set.
	Trashed bool
}

var escapeLike = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// Pictures returns a page of pictures, newest first, and their number.
func (s *Store) Pictures(ctx context.Context, actor accounts.Actor, filter PictureFilter, page db.Page) ([]Picture, int, error) {
	if filter.SpaceID != 0 || !filter.Trashed {
		if err := RequireView(ctx, s.pool, actor, filter.SpaceID); err != nil {
			return nil, 0, err
		}
	}
	where, args := filter.where(actor)
	// The best plan depends on how common the words are, so each call gets its own.
	args = append([]any{pgx.QueryExecModeCacheDescribe}, args...)

	var total int
	if err := s.pool.QueryRow(ctx, `SELECT count(*) FROM pictures p WHERE `+where, args...).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("count pictures: %w", err)
	}
	if total <= page.Offset {
		return nil, total, nil
	}
	// Few matches may all be old, and walking back to them would read every row.
	order := `id DESC`
	if total < 5000 {
		order = `id + 0 DESC`
	}
	ids := fmt.Sprintf(`SELECT id FROM pictures p WHERE %s ORDER BY %s LIMIT %d OFFSET %d`, where, order, page.Limit, page.Offset)
	pictures, err := queryPictures(ctx, s.pool, actor, selectPictures+` WHERE p.id IN (`+ids+`) ORDER BY p.id DESC`, args...)
	return pictures, total, db.ReadError("pictures", err)
}

func (f PictureFilter) where(actor accounts.Actor) (string, []any) {
	conditions, args := []string{`p.trashed_at IS NULL`}, []any{}
	if f.Trashed {
		conditions, args = []string{`p.trashed_at IS NOT NULL`, MayManage(actor)}, []any{actor.UserID, actor.Admin}
	}
	require := func(condition string, value any) {
		args = append(args, value)
		conditions = append(conditions, condition+" $"+strconv.Itoa(len(args)))
	}
	if f.SpaceID != 0 {
		require(`p.space_id =`, f.SpaceID)
	} else if !f.Trashed {
		conditions = append(conditions, `p.space_id IS NULL`)
	}
	if f.Tag != "" {
		require(`p.tag_keys <> '{}' AND p.tag_keys @>`, []string{labelKey(f.Tag)})
	}
	if f.Category != "" {
		require(`p.category_key =`, labelKey(f.Category))
	}
	for word := range strings.FieldsSeq(searchKey(f.Query)) {
		require(`p.search_text LIKE`, "%"+escapeLike.Replace(word)+"%")
	}
	return strings.Join(conditions, " AND "), args
}

// SimilarPictures returns up to limit other pictures that the actor can see
// whose perceptual hash is within distance bits of this one's, nearest first.
func (s *Store) SimilarPictures(ctx context.Context, actor accounts.Actor, id int64, distance, limit int) ([]Picture, error) {
	picture, err := s.Picture(ctx, actor, id)
	if err != nil {
		return nil, err
	}
	query := selectPictures + `
		WHERE p.blob_id = ANY(ARRAY(
			SELECT id FROM blobs WHERE bit_count((phash # $4)::bit(64)) <= $5))
		  AND p.id <> $3 AND p.trashed_at IS NULL AND ` + MaySee(actor) + `
		ORDER BY bit_count((b.phash # $4)::bit(64)), p.id LIMIT $6`
	pictures, err := queryPictures(ctx, s.pool, actor, query, actor.UserID, actor.Admin, id, picture.Blob.Hash, distance, limit)
	return pictures, db.ReadError("similar pictures", err)
}
