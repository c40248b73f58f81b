package sources

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// Draft is a source to be stored.
type Draft struct {
	Settings
	SealedHeaders []byte
	BaseURL       string // as in ingest.NewBatch
}

// CreateSource stores a source, which acts as the actor from then on.
func (s *Store) CreateSource(ctx context.Context, actor accounts.Actor, draft Draft) (Source, error) {
	return s.write(ctx, func(tx pgx.Tx) (int64, error) {
		id, err := insertSource(ctx, tx, actor, draft, false)
		if err != nil {
			return 0, err
		}
		return id, reschedule(ctx, tx, id, draft.Settings)
	})
}

func insertSource(ctx context.Context, tx pgx.Tx, actor accounts.Actor, draft Draft, dryRun bool) (id int64, err error) {
	if err := library.RequireUpload(ctx, tx, actor, draft.Batch.space()); err != nil {
		return 0, err
	}
	const insert = `
		INSERT INTO sources (user_id, key_id, lacks_read, space_id, settings, headers, base_url, dry_run)
		VALUES ($1, nullif($2::bigint, 0), $3, $4, $5, $6, $7, $8) RETURNING id`
	err = tx.QueryRow(ctx, insert, actor.UserID, actor.KeyID, actor.LacksRead, draft.Batch.SpaceID,
		draft.Settings, draft.SealedHeaders, draft.BaseURL, dryRun).Scan(&id)
	return id, err
}

// UpdateSource lets edit change one of the actor's own sources. A key that changes a source pays
// for it from then on. A session leaves it with its key, unless that no longer works.
func (s *Store) UpdateSource(ctx context.Context, actor accounts.Actor, id int64, edit func(*Draft) error) (Source, error) {
	return s.change(ctx, actor, id, func(tx pgx.Tx, old Task) error {
		if old.UserID != actor.UserID {
			return db.Refuse(db.ErrForbidden, "a source acts as its owner, so only they can change it")
		}
		draft := Draft{old.Settings, old.SealedHeaders, old.baseURL}
		if err := edit(&draft); err != nil {
			return err
		}
		if err := library.RequireUpload(ctx, tx, actor, draft.Batch.space()); err != nil {
			return err
		}
		if actor.KeyID == 0 {
			payer, err := old.actor(ctx, tx)
			if _, refused := refusalOf(err); err == nil {
				actor = payer
			} else if !refused {
				return err
			}
		}
		const update = `
			UPDATE sources SET key_id = nullif($2::bigint, 0), lacks_read = $3, space_id = $4, settings = $5, headers = $6, base_url = $7 WHERE id = $1`
		_, err := tx.Exec(ctx, update, id, actor.KeyID, actor.LacksRead, draft.Batch.SpaceID, draft.Settings, draft.SealedHeaders, draft.BaseURL)
		if err != nil || draft.Schedule == old.Schedule {
			return err
		}
		return reschedule(ctx, tx, id, draft.Settings)
	})
}

// PauseSource stops or resumes a source's schedule. The runs that a pause skipped are not made up for.
func (s *Store) PauseSource(ctx context.Context, actor accounts.Actor, id int64, paused bool) (Source, error) {
	return s.change(ctx, actor, id, func(tx pgx.Tx, source Task) error {
		if _, err := tx.Exec(ctx, `UPDATE sources SET paused = $2 WHERE id = $1`, id, paused); err != nil || paused == source.Paused {
			return err
		}
		return reschedule(ctx, tx, id, source.Settings)
	})
}

// DeleteSource forgets a source and what it has taken. Its pictures and batches stay.
func (s *Store) DeleteSource(ctx context.Context, actor accounts.Actor, id int64) error {
	query := `DELETE FROM sources s WHERE ` + reachable(actor) + ` AND id = $3 RETURNING true`
	return db.ReadError("source", s.pool.QueryRow(ctx, query, actor.UserID, actor.Administers(), id).Scan(nil))
}

// reschedule counts from now, so that any number of missed runs become one.
func reschedule(ctx context.Context, tx pgx.Tx, id int64, settings Settings) error {
	var now time.Time
	if err := tx.QueryRow(ctx, `SELECT clock_timestamp()`).Scan(&now); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `UPDATE sources SET next_run_at = CASE WHEN NOT paused THEN $2::timestamptz END WHERE id = $1`, id, settings.nextRun(now))
	return err
}

// change runs do on a source that the actor reaches, with its row locked.
func (s *Store) change(ctx context.Context, actor accounts.Actor, id int64, do func(pgx.Tx, Task) error) (Source, error) {
	return s.write(ctx, func(tx pgx.Tx) (int64, error) {
		task, err := lockTask(ctx, tx, `NOT dry_run AND `+reachable(actor)+` AND id = $3`, actor.UserID, actor.Administers(), id)
		if err != nil {
			return 0, err
		}
		return id, do(tx, task)
	})
}

// write runs a transaction, and returns the source that it names as it then stands.
func (s *Store) write(ctx context.Context, do func(pgx.Tx) (id int64, err error)) (source Source, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		id, err := do(tx)
		if err == nil {
			source, err = scanSource(tx.QueryRow(ctx, `SELECT `+sourceColumns+` FROM sources s WHERE id = $1`, id))
		}
		return err
	})
	if err != nil {
		return Source{}, fmt.Errorf("change source: %w", err)
	}
	return source, nil
}
