package ingest

import (
	"context"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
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

	URL         string        // as it was sent, so never for a log
	Host        string        // whose lane it waits in: the URL's, unless a redirect led to one that was closed
	SlotHost    string        // where it holds a slot, which a redirect moves; empty once it has given that back
	Health      health.Health // of Host
	Probe       bool          // it was admitted to find out how Host is
	FailedTries int           // downloads that failed in a way that may pass
	LastStatus  int           // with which the origin last refused it
	Known       KnownURL
	Doubted     string    // the SHA-256 of a download that may have been cut short
	Unframed    bool      // only the end of the connection ended its download
	ReadAt      time.Time // by the database's clock

	ThrottledFor time.Duration // Deprecated: Use Health.
	HostPause    time.Duration // Deprecated: Use Health.

	BatchBegan    time.Time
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

	// Urgent says that somebody is probably waiting for it.
	Urgent bool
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
	return Step{IngestID: in.ID, BatchID: in.BatchID, State: state, Urgent: in.Urgent}
}

// Waiter is how long the ingest waits for a host.
func (in Ingest) Waiter() health.Waiter {
	return health.Waiter{Began: in.BatchBegan, Patience: in.Patience, Streamed: in.Streamed}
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
