package library

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// changeChunk bounds how many pictures one transaction holds.
const changeChunk = 1000

// A Change alters some locked pictures, and says how many of them it did alter.
type Change func(ctx context.Context, tx pgx.Tx, ids []int64) (changed int, err error)

// ChangePictures applies a change to those of the selected pictures that the actor
// may manage, a chunk at a time, and returns how many it altered.
func (s *Store) ChangePictures(ctx context.Context, actor accounts.Actor, sel Selection, change Change) (int, error) {
	q, err := s.newSearch(ctx, actor, sel)
	if err != nil {
		return 0, err
	}
	return s.changeFound(ctx, actor, q, change)
}

func (s *Store) changeFound(ctx context.Context, actor accounts.Actor, q *search, change Change) (total int, err error) {
	ctx = context.WithoutCancel(ctx) // a caller who hangs up still meant it
	q.conditions = append(q.conditions, mayManage(actor))
	var left span // pictures that arrive meanwhile are left alone
	if err := s.pool.QueryRow(ctx, `SELECT coalesce(max(id), 0) + 1 FROM pictures`).Scan(&left.below); err != nil {
		return 0, db.ReadError("pictures", err)
	}
	for more := true; more; {
		var changed int
		err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
			lock := fmt.Sprintf(`%s ORDER BY p.id LIMIT %d FOR NO KEY UPDATE OF p`, q.ids(left), changeChunk)
			ids, err := db.Column[int64](ctx, tx, lock, q.parameters()...)
			if more = len(ids) == changeChunk; err != nil || len(ids) == 0 {
				return err
			}
			left.above = slices.Max(ids)
			changed, err = change(ctx, tx, ids)
			return err
		})
		if err != nil {
			return total, fmt.Errorf("change pictures: %w", err)
		}
		total += changed
	}
	return total, nil
}

// AddTags adds the tags that a picture lacks. It calls full for each picture that has no room for them all.
func AddTags(tags []string, full func()) Change {
	keys := tagKeys(tags)
	return editing(func(d *Details) bool {
		_, changed := d.add(Details{Tags: tags})
		if len(d.Tags) >= MaxTags && len(db.DistinctTags(append(tagKeys(d.Tags), keys...))) > len(tagKeys(d.Tags)) {
			full()
		}
		return changed
	})
}

// RemoveTags removes the tags, in any spelling that a search takes for them.
func RemoveTags(tags []string) Change {
	keys := tagKeys(tags)
	return editing(func(d *Details) bool {
		before := len(d.Tags)
		d.Tags = slices.DeleteFunc(d.Tags, func(tag string) bool { return slices.Contains(keys, labelKey(tag)) })
		return len(d.Tags) < before
	})
}

func editing(edit func(*Details) (changed bool)) Change {
	return func(ctx context.Context, tx pgx.Tx, ids []int64) (int, error) {
		drafts, err := lockDrafts(ctx, tx, ids)
		if err != nil {
			return 0, err
		}
		drafts = slices.DeleteFunc(drafts, func(d *draft) bool { return !edit(&d.Details) })
		return len(drafts), saveDrafts(ctx, tx, drafts, asEdit)
	}
}

// MoveTo moves pictures into a space that the actor may add to, or with zero the gallery.
func MoveTo(actor accounts.Actor, spaceID int64) Change {
	return func(ctx context.Context, tx pgx.Tx, ids []int64) (int, error) {
		if err := RequireUpload(ctx, tx, actor, spaceID); err != nil {
			return 0, err
		}
		const move = `UPDATE pictures SET space_id = nullif($2::bigint, 0) WHERE id = ANY($1) AND coalesce(space_id, 0) <> $2`
		moved, err := tx.Exec(ctx, move, ids, spaceID)
		return int(moved.RowsAffected()), err
	}
}

// UndoBatch applies trash to the live pictures that a batch made, and returns how many. From those
// that it matched, it takes back what it added. The caller has checked whose it is, and ended it.
func (s *Store) UndoBatch(ctx context.Context, actor accounts.Actor, batchID int64, trash Change) (int, error) {
	ctx = context.WithoutCancel(ctx)
	made, err := s.newSearch(ctx, actor, Selection{BatchID: batchID})
	if err != nil {
		return 0, err
	}
	made.require(`p.batch_id = ?`, batchID)
	trashed, err := s.changeFound(ctx, actor, made, trash)
	if err != nil {
		return trashed, err
	}
	// These may be in the trash too, so no Selection finds them all.
	matched := &search{args: []any{actor.UserID, actor.Admin}, batchID: batchID}
	matched.require(`p.batch_id IS DISTINCT FROM ?`, batchID)
	_, err = s.changeFound(ctx, actor, matched, func(ctx context.Context, tx pgx.Tx, ids []int64) (int, error) {
		return len(ids), removeMatches(ctx, tx, batchID, ids)
	})
	return trashed, err
}
