// Package sources keeps the lists that picdock reads by itself: their settings,
// their runs, and the memory of what each has taken. It owns the tables sources and source_items.
package sources

import (
	"context"
	"encoding/json"
	"regexp"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/robfig/cron/v3"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Store is the tables of sources.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on a pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool} }

// Kind is how a source is read.
type Kind string

// The kinds.
const (
	List      Kind = "list"
	MediaWiki Kind = "mediawiki"
)

// Settings are what a source's owner chooses. Their JSON is the API's, and is stored.
type Settings struct {
	Name     string   `json:"name"`
	Kind     Kind     `json:"kind"`
	URL      string   `json:"url"`
	Query    string   `json:"query"`
	Licenses []string `json:"licenses"` // any, if empty
	Width    int      `json:"width"`    // zero for the originals
	Limit    int      `json:"limit"`
	Schedule string   `json:"schedule"` // valid cron, or empty

	// How a list is read, as in lists.Options. A column is FIELD=HEADER.
	Columns  []string `json:"columns"`
	Sheet    string   `json:"sheet"`
	Encoding string   `json:"encoding"`

	Batch BatchSettings `json:"batch"`
}

// BatchSettings are the fields of each batch that a source starts, but for its headers.
type BatchSettings struct {
	Name          string   `json:"name"`
	NamePrefix    string   `json:"namePrefix"`
	Introduction  string   `json:"introduction"`
	Category      string   `json:"category"`
	Tags          []string `json:"tags"`
	SpaceID       *int64   `json:"spaceId,string"`
	WebhookURL    string   `json:"webhookUrl"`
	Patience      *float64 `json:"patience"` // in seconds
	SkipKnown     bool     `json:"skipKnown"`
	RespectRobots bool     `json:"respectRobots"`
}

func (b BatchSettings) space() int64 {
	if b.SpaceID == nil {
		return 0
	}
	return *b.SpaceID
}

// nextRun is the first time of the schedule after now, or nil without one.
func (s Settings) nextRun(now time.Time) *time.Time {
	schedule, err := cron.ParseStandard(s.Schedule)
	if err != nil {
		return nil
	}
	if next := schedule.Next(now.UTC()); !next.IsZero() {
		return &next
	}
	return nil
}

// Source is a source and how it stands. Its JSON is what the API and the webhook both show.
type Source struct {
	ID int64 `json:"id,string"`
	Settings
	UserID      uuid.UUID  `json:"userId"`
	KeyID       *int64     `json:"keyId,string"` // that pays for its pictures
	Paused      bool       `json:"paused"`
	DryRun      bool       `json:"dryRun,omitempty"`
	CreateTime  time.Time  `json:"createTime"`
	NextRunTime *time.Time `json:"nextRunTime"`
	LastRun     *Run       `json:"lastRun"`
}

var urlPassword = regexp.MustCompile(`^([^/]*//)[^/?#]*@`)

// Shown is the source without the user and password that its URL may have.
func (s Source) Shown() Source {
	s.URL = urlPassword.ReplaceAllString(s.URL, "$1")
	return s
}

// RunStatus is where a run stands.
type RunStatus string

// The statuses. A run is running until its batch has ended, and fails only if it could start none.
const (
	Running RunStatus = "running"
	Done    RunStatus = "done"
	Failed  RunStatus = "failed"
)

// Run is one reading of a source.
type Run struct {
	Time     time.Time `json:"time"`
	Status   RunStatus `json:"status"`
	Message  string    `json:"message"`
	BatchID  *int64    `json:"batchId,string"`
	NewCount int       `json:"newCount"`
	// Entries are what a dry run would take.
	Entries json.RawMessage `json:"entries,omitempty"`
}

// These fragments speak of a source s.
const (
	isRunning     = `(s.run_job_id IS NOT NULL OR EXISTS (SELECT FROM batches WHERE id = s.run_batch_id AND status = 'running'))`
	sourceColumns = `s.id, s.settings, s.user_id, s.key_id, s.paused, s.dry_run, s.created_at, s.next_run_at,
		s.run_at, ` + isRunning + `, s.run_failed, s.run_message, s.run_batch_id, s.run_count, s.run_entries`
)

// scanSource reads sourceColumns, and then any more.
func scanSource(row pgx.Row, more ...any) (source Source, err error) {
	var run Run
	var at *time.Time
	var running, failed bool
	err = row.Scan(append([]any{
		&source.ID, &source.Settings, &source.UserID, &source.KeyID, &source.Paused, &source.DryRun, &source.CreateTime, &source.NextRunTime,
		&at, &running, &failed, &run.Message, &run.BatchID, &run.NewCount, (*[]byte)(&run.Entries),
	}, more...)...)
	if at != nil {
		run.Time, run.Status, source.LastRun = *at, Done, &run
	}
	if running {
		run.Status = Running
	} else if failed {
		run.Status = Failed
	}
	return source, db.ReadError("source", err)
}

// reachable takes the actor's UserID in $1 and Administers in $2.
func reachable(actor accounts.Actor) string {
	return `(s.user_id = $1 OR $2) AND ` + actor.Spaces.SQL(`s.space_id`)
}

// Source returns one of the actor's sources or dry runs, or anyone's to one who administers.
func (s *Store) Source(ctx context.Context, actor accounts.Actor, id int64) (Source, error) {
	query := `SELECT ` + sourceColumns + ` FROM sources s WHERE ` + reachable(actor) + ` AND id = $3`
	return scanSource(s.pool.QueryRow(ctx, query, actor.UserID, actor.Administers(), id))
}

// FindSources returns a page of the sources that Source would, newest first, and their number.
func (s *Store) FindSources(ctx context.Context, actor accounts.Actor, page db.Page) (found []Source, total int, err error) {
	from := ` FROM sources s WHERE NOT dry_run AND ` + reachable(actor)
	if err := s.pool.QueryRow(ctx, `SELECT count(*)`+from, actor.UserID, actor.Administers()).Scan(&total); err != nil {
		return nil, 0, db.ReadError("sources", err)
	}
	rows, _ := s.pool.Query(ctx, `SELECT `+sourceColumns+from+` ORDER BY id DESC LIMIT $3 OFFSET $4`, actor.UserID, actor.Administers(), page.Limit, page.Offset)
	found, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (Source, error) { return scanSource(row) })
	return found, total, db.ReadError("sources", err)
}
