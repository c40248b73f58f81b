package ingest

import (
	"context"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// Kind is the way that a file comes in.
type Kind string

// The ways in.
const (
	KindURL    Kind = "url"
	KindUpload Kind = "upload"
	KindFace   Kind = "face"
)

// State is where an ingest stands. An active state has one job, which
// alone moves it on; docs/architecture.md draws them.
type State string

// The states of an ingest.
const (
	Waiting   State = "waiting" // for a slot at its host
	Delayed   State = "delayed" // until its next try
	Fetching  State = "fetching"
	Hashing   State = "hashing"
	Rendering State = "rendering"
	Promoting State = "promoting"
	Preparing State = "preparing" // a likeness
	Done      State = "done"
	Failed    State = "failed"
)

// smallBatch is the size up to which somebody is probably watching a batch.
const smallBatch = 50

// The error codes that the pipeline gives. The fetcher and the renderer have more.
const (
	CodeHashMismatch    = "hash_mismatch"
	CodeBudgetExhausted = "budget_exhausted"
	CodeCanceled        = "canceled"
	CodeInternal        = "internal"
)

// Failure is why an ingest failed, in words that its owner can act on.
type Failure struct{ Code, Message string }

// OutOfBudget is the Failure of a new file that its key cannot pay for.
func OutOfBudget() Failure {
	return Failure{CodeBudgetExhausted, "the API key is frozen or its budget is spent; top it up and retry"}
}

// Step asks for the job of an ingest's state.
type Step struct {
	IngestID int64
	BatchID  int64
	State    State
	Urgent   bool // goes ahead of large batches
}

// Queue is the job queue, as the pipeline's transactions use it.
type Queue interface {
	EnqueueSteps(ctx context.Context, tx pgx.Tx, steps ...Step) error
	CancelJob(ctx context.Context, tx pgx.Tx, jobID int64) error
	DeliverWebhooks(ctx context.Context, tx pgx.Tx, ids []uuid.UUID) error
}

// Ingest is one file on its way in, with what it takes from its batch.
type Ingest struct {
	ID      int64
	Kind    Kind
	State   State
	BatchID int64
	UserID  uuid.UUID
	KeyID   int64
	SpaceID int64
	Details library.Details

	URL          string        // as it was sent, so never for a log
	Host         string        // of the URL
	SlotHost     string        // where it holds a slot, which a redirect moves
	FailedTries  int           // downloads that failed in a way that may pass
	ThrottledFor time.Duration // since an origin first asked it to wait
	HostPause    time.Duration // how much longer its host wants no request

	Checksum      string        // that the file must have: "md5:", "sha1:" or "sha256:" and lower-case hex
	Patience      time.Duration // zero if the caller set none
	Streamed      bool
	SkipKnown     bool
	RespectRobots bool
	SealedHeaders []byte

	StagingKey string
	FaceID     uuid.UUID
	Angle      string

	File   File // while hashing, what the client claims
	Stored bool // the File's blob was ready

	PictureID int64
	Failure   Failure

	urgent bool
}

// File is the bytes of an ingest.
type File struct {
	SHA256 string
	Size   int64
	Name   string
}

// Ended reports whether the ingest is done or has failed.
func (in Ingest) Ended() bool { return in.State == Done || in.State == Failed }

func (in Ingest) step(state State) Step {
	return Step{IngestID: in.ID, BatchID: in.BatchID, State: state, Urgent: in.urgent}
}

// Ingest returns one ingest, or ErrNotFound.
func (s *Store) Ingest(ctx context.Context, id int64) (Ingest, error) {
	const query = `
		SELECT i.kind, i.state, coalesce(i.batch_id, 0), coalesce(i.position, 0), coalesce(b.total, 1),
		       coalesce(i.user_id, b.user_id), coalesce(i.key_id, b.key_id, 0), coalesce(i.space_id, b.space_id, 0),
		       i.name, coalesce(b.name_prefix, ''),
		       coalesce(nullif(i.introduction, ''), b.introduction, ''), coalesce(nullif(i.category, ''), b.category, ''),
		       b.tags || i.tags, i.url, i.host, coalesce(i.slot_host, ''), i.failed_tries, coalesce(now() - i.throttled_since, '0'),
		       greatest((SELECT until - now() FROM host_pauses p WHERE p.host = i.host), '0'),
		       coalesce(i.staging_key, ''), i.face_id, i.angle, coalesce(i.sha256, ''), coalesce(i.size, 0), i.file_name,
		       EXISTS (SELECT FROM blobs WHERE sha256 = i.sha256 AND state = 'ready'),
		       coalesce(i.picture_id, 0), i.error_code, i.error_message,
		       i.external_id, i.creator, i.license, i.source_page, i.meta, i.checksum, coalesce(b.patience, '0'),
		       b.streamed IS TRUE, b.skip_known IS TRUE, b.respect_robots IS TRUE, b.headers
		FROM ingests i LEFT JOIN batches b ON b.id = i.batch_id
		WHERE i.id = $1`
	var (
		in              = Ingest{ID: id}
		position, total int
		namePrefix      string
		url             []byte
		face            uuid.NullUUID
	)
	err := s.pool.QueryRow(ctx, query, id).Scan(
		&in.Kind, &in.State, &in.BatchID, &position, &total, &in.UserID, &in.KeyID, &in.SpaceID,
		&in.Details.Name, &namePrefix, &in.Details.Introduction, &in.Details.Category,
		&in.Details.Tags, &url, &in.Host, &in.SlotHost, &in.FailedTries, &in.ThrottledFor, &in.HostPause,
		&in.StagingKey, &face, &in.Angle, &in.File.SHA256, &in.File.Size, &in.File.Name, &in.Stored,
		&in.PictureID, &in.Failure.Code, &in.Failure.Message,
		&in.Details.ExternalID, &in.Details.Creator, &in.Details.License, &in.Details.SourcePage, &in.Details.Meta,
		&in.Checksum, &in.Patience, &in.Streamed, &in.SkipKnown, &in.RespectRobots, &in.SealedHeaders)
	in.URL, in.FaceID, in.urgent = string(url), face.UUID, total <= smallBatch
	if in.Details.Name == "" && namePrefix != "" {
		in.Details.Name = namePrefix + strconv.Itoa(position+1)
	}
	return in, db.ReadError("ingest", err)
}

// AwaitIngest returns an upload once it has ended, or as it stands when patience runs out.
func (s *Store) AwaitIngest(ctx context.Context, progress *db.Listener, id int64, patience time.Duration) (Ingest, error) {
	watcher := progress.Watch(uploadTopic(id))
	defer watcher.Close()
	deadline := time.Now().Add(patience)
	for {
		in, err := s.Ingest(ctx, id)
		if err != nil || in.Ended() || time.Now().After(deadline) {
			return in, err
		}
		if err := watcher.Wait(ctx, time.Until(deadline)); err != nil {
			return in, err
		}
	}
}
