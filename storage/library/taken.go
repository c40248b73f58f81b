package library

import (
	"context"
	"fmt"
	"time"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// TakenMark is where a picture stands in the order of PicturesByTaken. The zero mark is before them all.
type TakenMark struct {
	TakenAt   time.Time // zero if unknown
	PictureID int64
}

// PicturesByTaken returns a page of the pictures after a mark, the latest taken first.
// Those that have no taken time follow, newest first.
func (s *Store) PicturesByTaken(ctx context.Context, actor accounts.Actor, sel Selection, after TakenMark, page db.Page) ([]Picture, error) {
	q, err := s.newSearch(ctx, actor, sel)
	if err != nil {
		return nil, err
	}
	dated, undated := `taken_at IS NOT NULL`, span{}
	switch {
	case !after.TakenAt.IsZero():
		q.args = append(q.args, after.TakenAt)
		dated = fmt.Sprintf(`taken_at <= $%[1]d AND (taken_at < $%[1]d OR p.id < %[2]d)`, len(q.args), after.PictureID)
	case after.PictureID != 0:
		dated, undated = `false`, span{below: after.PictureID}
	}
	// The halves are read apart, since each has an index that gives its order.
	half := func(within span, condition, order string) string {
		return fmt.Sprintf(`
			(SELECT p.id, taken_at FROM (%s) p JOIN blobs b ON b.id = p.blob_id WHERE %s ORDER BY %s LIMIT %d)`,
			q.rows(`p.id, p.blob_id`, within), condition, order, page.Offset+page.Limit)
	}
	ids := fmt.Sprintf(`SELECT id FROM (%s UNION ALL %s) halves ORDER BY taken_at DESC NULLS LAST, id DESC LIMIT %d OFFSET %d`,
		half(span{}, dated, `taken_at DESC, p.id DESC`), half(undated, `taken_at IS NULL`, `p.id DESC`), page.Limit, page.Offset)
	query := selectPictures + ` WHERE p.id = ANY(ARRAY(` + ids + `)) ORDER BY b.taken_at DESC NULLS LAST, p.id DESC`
	pictures, err := queryPictures(ctx, s.pool, actor, query, q.parameters()...)
	return pictures, db.ReadError("pictures", err)
}

// CountPictures returns the number of pictures that a Selection picks.
func (s *Store) CountPictures(ctx context.Context, actor accounts.Actor, sel Selection) (total int, err error) {
	q, err := s.newSearch(ctx, actor, sel)
	if err != nil {
		return 0, err
	}
	err = s.pool.QueryRow(ctx, q.count(span{}), q.parameters()...).Scan(&total)
	return total, db.ReadError("pictures", err)
}
