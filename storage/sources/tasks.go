package sources

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// Task is a source with all that running it takes.
type Task struct {
	Source
	SealedHeaders []byte

	baseURL   string
	lacksRead bool
	jobID     int64 // that is reading it, if any is
	memoryID  int64 // the source whose items it leaves out
}

const selectTask = `
	SELECT ` + sourceColumns + `, headers, base_url, lacks_read, coalesce(run_job_id, 0), coalesce(dry_run_of, id) FROM sources s WHERE `

func readTask(ctx context.Context, q db.Querier, where string, args ...any) (t Task, err error) {
	t.Source, err = scanSource(q.QueryRow(ctx, selectTask+where, args...), &t.SealedHeaders, &t.baseURL, &t.lacksRead, &t.jobID, &t.memoryID)
	return t, err
}

// lockTask reads after it has the lock, so that it sees a batch that started while it waited.
func lockTask(ctx context.Context, tx pgx.Tx, where string, args ...any) (Task, error) {
	var id int64
	if err := tx.QueryRow(ctx, `SELECT id FROM sources s WHERE `+where+` FOR NO KEY UPDATE`, args...).Scan(&id); err != nil {
		return Task{}, db.ReadError("source", err)
	}
	return readTask(ctx, tx, `id = $1`, id)
}

// SourceTask returns the source that a job is to read, or ErrNotFound if that run is over.
func (s *Store) SourceTask(ctx context.Context, sourceID, jobID int64) (Task, error) {
	return readTask(ctx, s.pool, `id = $1 AND run_job_id = $2`, sourceID, jobID)
}

// CheckSourceRights returns a db.Refusal unless the source could start a batch now, and pay for a picture.
func (s *Store) CheckSourceRights(ctx context.Context, t Task, price accounts.Money) error {
	actor, err := t.actor(ctx, s.pool)
	if err != nil {
		return err
	}
	var canPay bool
	if err := s.pool.QueryRow(ctx, `SELECT `+accounts.KeyCanPay(`$1`), actor.KeyID, int64(price)).Scan(&canPay); err != nil {
		return db.ReadError("budget", err)
	}
	if !canPay {
		return db.Refuse(db.ErrBudget, "the budget of the source's API key is spent or frozen")
	}
	return library.RequireUpload(ctx, s.pool, actor, t.Batch.space())
}

// actor is the source's owner with the rights that they have now, or a db.Refusal.
// The keys of one budget are a key and those that it was rotated into, so the source goes on with the newest.
// An app's key counts as live for as long as its grant, since only its secret expires each hour.
func (t Task) actor(ctx context.Context, q db.Querier) (accounts.Actor, error) {
	const query = `
		SELECT u.banned, u.role = 'admin', coalesce(k.id, 0), k.space_ids,
		       k.revoked_at IS NULL AND coalesce((SELECT lapses_at FROM oauth_grants WHERE key_id = k.id), k.expires_at, 'infinity') > now()
		FROM users u LEFT JOIN LATERAL (
			SELECT * FROM api_keys WHERE budget_id = (SELECT budget_id FROM api_keys WHERE id = $2) ORDER BY id DESC LIMIT 1) k ON true
		WHERE u.id = $1`
	actor := accounts.Actor{UserID: t.UserID, LacksRead: t.lacksRead, LacksAdmin: true}
	var banned, keyIsLive bool
	var spaceIDs []int64
	err := q.QueryRow(ctx, query, t.UserID, t.KeyID).Scan(&banned, &actor.Admin, &actor.KeyID, &spaceIDs, &keyIsLive)
	actor.Spaces = accounts.BoundTo(spaceIDs...)
	switch {
	case err != nil:
		return actor, db.ReadError("the source's owner", err)
	case banned:
		return actor, db.Refuse(db.ErrForbidden, "the source's owner is banned")
	case !actor.Admin:
		return actor, db.Refuse(db.ErrForbidden, "the source's owner is no longer an admin")
	case !keyIsLive:
		return actor, db.Refuse(db.ErrForbidden, "the source's API key is revoked or has expired; update the source with another key")
	}
	return actor, nil
}

func refusalOf(err error) (*db.Refusal, bool) { return errors.AsType[*db.Refusal](err) }

func (t Task) newBatch(items []ingest.NewItem) ingest.NewBatch {
	b := t.Batch
	batch := ingest.NewBatch{
		Name: cmp.Or(b.Name, t.Name), SpaceID: b.space(), WebhookURL: b.WebhookURL, BaseURL: t.baseURL, Items: items,
		Details:   library.Details{Name: b.NamePrefix, Introduction: b.Introduction, Category: b.Category, Tags: b.Tags},
		SkipKnown: b.SkipKnown, RespectRobots: b.RespectRobots, SealedHeaders: t.SealedHeaders,
	}
	if b.Patience != nil {
		batch.Patience = time.Duration(*b.Patience * float64(time.Second))
	}
	return batch
}
