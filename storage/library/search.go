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

// Selection picks the pictures that meet all of its fields. It looks in the space that
// SpaceID names, or else in the gallery. With Trashed, BatchID or IDs and no SpaceID, it
// looks everywhere that the actor can.
type Selection struct {
	SpaceID int64
	Trashed bool // those that the actor may restore, in place of the live ones
	BatchID int64
	IDs     []int64

	// These three ignore case and accents.
	Query    string // words that must all be in its texts
	Tags     []string
	Category string

	ExternalID string
	SourceURL  string
}

func (sel Selection) inGallery() bool {
	return sel.SpaceID == 0 && !sel.Trashed && sel.BatchID == 0 && sel.IDs == nil
}

func (sel Selection) needsIndex() bool {
	return sel.Query+sel.Category+sel.ExternalID != "" || len(sel.Tags) > 0 || sel.BatchID != 0
}

var escapeLike = strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`)

// search is a Selection as SQL about a picture p.
type search struct {
	conditions []string
	args       []any
	batchID    int64
}

// newSearch returns ErrForbidden for a place that the actor may not look in.
func (s *Store) newSearch(ctx context.Context, actor accounts.Actor, sel Selection) (*search, error) {
	if sel.SpaceID != 0 || sel.inGallery() {
		if err := requireView(ctx, s.pool, actor, sel.SpaceID); err != nil {
			return nil, err
		}
	}
	if sel.needsIndex() {
		if err := s.IndexOlderPictures(ctx); err != nil {
			return nil, err
		}
	}
	q := &search{conditions: []string{`p.trashed_at IS NULL`, maySee(actor)}, args: []any{actor.UserID, actor.Admin}, batchID: sel.BatchID}
	if sel.Trashed {
		q.conditions = []string{`p.trashed_at IS NOT NULL`, mayManage(actor)}
	}
	if sel.SpaceID != 0 {
		q.require(`p.space_id = ?`, sel.SpaceID)
	} else if sel.inGallery() {
		q.conditions = append(q.conditions, `p.space_id IS NULL`)
	}
	if sel.IDs != nil {
		q.require(`p.id = ANY(?)`, sel.IDs)
	}
	if len(sel.Tags) > 0 {
		q.require(`p.tag_keys <> '{}' AND p.tag_keys @> ?`, tagKeys(sel.Tags))
	}
	if sel.Category != "" {
		q.require(`p.category_key = ?`, labelKey(sel.Category))
	}
	if sel.ExternalID != "" {
		q.require(`p.external_id = ?`, sel.ExternalID)
	}
	if sel.SourceURL != "" {
		q.require(`p.source_url = ?`, sel.SourceURL)
	}
	for word := range strings.FieldsSeq(searchKey(sel.Query)) {
		q.require(`p.search_text LIKE ?`, "%"+escapeLike.Replace(word)+"%")
	}
	return q, nil
}

// require adds a condition, in which ? stands for value.
func (q *search) require(condition string, value any) {
	q.args = append(q.args, value)
	q.conditions = append(q.conditions, strings.Replace(condition, "?", "$"+strconv.Itoa(len(q.args)), 1))
}

// parameters has each query planned for its own values, since the best plan
// depends on how common the words are.
func (q *search) parameters() []any { return append([]any{pgx.QueryExecModeCacheDescribe}, q.args...) }

// span bounds the ids of a search. Both ends are left out, and zero is no bound.
type span struct{ above, below int64 }

func (s span) holdsFor(column string) string {
	condition := fmt.Sprint(column, ` > `, s.above)
	if s.below != 0 {
		condition += fmt.Sprint(` AND `, column, ` < `, s.below)
	}
	return condition
}

// ids is a query for the id of each picture found within the span.
func (q *search) ids(within span) string { return q.rows(`p.id`, within) }

func (q *search) rows(columns string, within span) string {
	where := strings.Join(q.conditions, " AND ") + ` AND ` + within.holdsFor(`p.id`)
	if q.batchID == 0 {
		return `SELECT ` + columns + ` FROM pictures p WHERE ` + where
	}
	// A batch never matches a picture that it made. Each half has an index in the
	// order of ids, so a page merges their next rows and reads no others.
	return fmt.Sprintf(`
		SELECT %[5]s FROM (
			SELECT id FROM pictures WHERE batch_id = %[1]d AND %[2]s UNION ALL
			SELECT picture_id FROM picture_matches WHERE batch_id = %[1]d AND %[3]s
		) member JOIN pictures p USING (id) WHERE %[4]s`, q.batchID, within.holdsFor(`id`), within.holdsFor(`picture_id`), where, columns)
}

func (q *search) count(within span) string {
	return `SELECT count(*) FROM (` + q.ids(within) + `) found`
}

// fewMatches may all be old, so they are sorted: walking back to them would read every row.
const fewMatches = 5000

// FindPictures returns a page of pictures, newest first, and their number.
func (s *Store) FindPictures(ctx context.Context, actor accounts.Actor, sel Selection, page db.Page) ([]Picture, int, error) {
	q, err := s.newSearch(ctx, actor, sel)
	if err != nil {
		return nil, 0, err
	}
	var total int
	if err := s.pool.QueryRow(ctx, q.count(span{}), q.parameters()...).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("count pictures: %w", err)
	}
	if total <= page.Offset {
		return nil, total, nil
	}
	order := `p.id DESC`
	if total < fewMatches {
		order = `p.id + 0 DESC` // which no index gives
	}
	ids := fmt.Sprintf(`%s ORDER BY %s LIMIT %d OFFSET %d`, q.ids(span{}), order, page.Limit, page.Offset)
	pictures, err := s.newestFirst(ctx, actor, ids, q)
	return pictures, total, err
}

// PicturesBefore returns up to limit pictures that are older than the one with
// this id, or with zero the newest. It counts nothing and skips nothing.
func (s *Store) PicturesBefore(ctx context.Context, actor accounts.Actor, sel Selection, id int64, limit int) ([]Picture, error) {
	q, err := s.newSearch(ctx, actor, sel)
	if err != nil {
		return nil, err
	}
	return s.newestFirst(ctx, actor, fmt.Sprintf(`%s ORDER BY p.id DESC LIMIT %d`, q.ids(span{below: id}), limit), q)
}

func (s *Store) newestFirst(ctx context.Context, actor accounts.Actor, ids string, q *search) ([]Picture, error) {
	query := selectPictures + ` WHERE p.id = ANY(ARRAY(` + ids + `)) ORDER BY p.id DESC`
	pictures, err := queryPictures(ctx, s.pool, actor, query, q.parameters()...)
	return pictures, db.ReadError("pictures", err)
}

// Place is where a picture stands among those of a Selection.
type Place struct {
	Before       int   // how many come before it, being newer
	Newer, Older int64 // its neighbours; zero at either end
}

// PlaceOf returns where the picture with this id stands, or would stand.
func (s *Store) PlaceOf(ctx context.Context, actor accounts.Actor, sel Selection, id int64) (Place, error) {
	q, err := s.newSearch(ctx, actor, sel)
	if err != nil {
		return Place{}, err
	}
	query := `
		SELECT count(*), coalesce(min(id), 0), coalesce((` + q.ids(span{below: id}) + ` ORDER BY p.id DESC LIMIT 1), 0)
		FROM (` + q.ids(span{above: id}) + `) newer`
	place, err := db.One[Place](ctx, s.pool, query, q.parameters()...)
	return place, db.ReadError("pictures", err)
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
		  AND p.id <> $3 AND p.trashed_at IS NULL AND ` + maySee(actor) + `
		ORDER BY bit_count((b.phash # $4)::bit(64)), p.id LIMIT $6`
	pictures, err := queryPictures(ctx, s.pool, actor, query, actor.UserID, actor.Admin, id, picture.Blob.Hash, distance, limit)
	return pictures, db.ReadError("similar pictures", err)
}
