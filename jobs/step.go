package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/pairing"
)

// River's priorities: the lower goes first.
const (
	urgentPriority = 1
	bulkPriority   = 2
)

// cleanupPatience bounds the tidying up after a job whose own context may have ended.
const cleanupPatience = 3 * time.Second

// stepArgs are the args of every job that moves an ingest on.
type stepArgs struct {
	IngestID int64 `json:"ingest_id"`
	BatchID  int64 `json:"batch_id,omitempty"`
}

func (a stepArgs) ingestID() int64 { return a.IngestID }

// EnqueueSteps inserts the job that each ingest's state calls for.
func (q *Queue) EnqueueSteps(ctx context.Context, tx pgx.Tx, steps ...ingest.Step) error {
	jobs := make([]river.InsertManyParams, len(steps))
	for i, step := range steps {
		args, opts := stepArgs{step.IngestID, step.BatchID}, &river.InsertOpts{Priority: bulkPriority}
		if step.Urgent {
			opts.Priority = urgentPriority
		}
		switch jobs[i].InsertOpts = opts; step.State {
		case ingest.Fetching:
			jobs[i].Args, opts.Queue = fetchURLArgs{args}, queueFetch
		case ingest.Hashing:
			jobs[i].Args, opts.Queue = dedupeArgs{args}, queueFetch
		case ingest.Rendering:
			jobs[i].Args, opts.Queue = renderArgs{args}, queueRender
		case ingest.Promoting:
			jobs[i].Args, opts.Queue = promoteArgs{args}, queuePromote
		case ingest.Preparing:
			jobs[i].Args, opts.Queue = prepareLikenessArgs{args}, queueRender
		default:
			return fmt.Errorf("no job serves the state %q", step.State)
		}
	}
	if _, err := q.river.InsertManyTx(ctx, tx, jobs); err != nil {
		return fmt.Errorf("enqueue step: %w", err)
	}
	return nil
}

// CancelJob cancels a running job's context, on whichever worker it is.
func (q *Queue) CancelJob(ctx context.Context, tx pgx.Tx, jobID int64) error {
	if _, err := q.river.JobCancelTx(ctx, tx, jobID); err != nil {
		return fmt.Errorf("cancel job: %w", err)
	}
	return nil
}

// task is an ingest in the hands of one job.
type task struct {
	ingest.Ingest
	log      *slog.Logger
	renderer *imaging.Renderer
}

// fault is a fault of the URL or the file, which fails the ingest. Any other
// error of a step is ours, and River tries again.
type fault ingest.Failure

func (f *fault) Error() string { return f.Message }

// addStep registers the job of a state. Its run may find the ingest in any
// state, and does nothing unless it is in this one.
func addStep[Args interface {
	river.JobArgs
	ingestID() int64
}](workers *river.Workers, w *Worker, state ingest.State, step func(context.Context, *task) error) {
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[Args]) error {
		defer w.admissions.Wake(ingest.AdmissionTopic) // a slot may have come free
		in, err := w.shared.load.Do(ctx, job.Args.ingestID(), loadLinger)
		if err != nil || in.ID == 0 { // it may have ended so long ago that it has been pruned
			return err
		}
		t := &task{Ingest: in, renderer: w.rendererFor(job.Queue), log: w.log.With("job_id", job.ID, "batch_id", in.BatchID, "ingest_id", in.ID)}
		if in.State != state {
			if in.Ended() {
				w.dropWork(ctx, t)
			}
			return nil
		}
		// An origin is not asked for a file that the bucket could not take.
		checkBucket := w.bucket.Writable
		if state == ingest.Fetching && len(job.Errors) > 0 {
			checkBucket = w.bucket.Ping
		}
		if err := checkBucket(ctx); err != nil {
			return w.settle(ctx, t, err)
		}
		if state == ingest.Rendering && job.Queue != LargeQueue && w.isHeavy(in.File) {
			return w.moveToLargeQueue(ctx, job.ID)
		}
		if job.Queue == LargeQueue {
			release, err := w.holdLargeFile(ctx, in.File)
			if err != nil {
				return err
			}
			defer release()
		}
		if err = step(ctx, t); errors.Is(err, imaging.ErrLarge) {
			return w.moveToLargeQueue(ctx, job.ID)
		}
		return w.settle(ctx, t, err)
	}))
}

// settle turns a step's error into what River should do.
func (w *Worker) settle(ctx context.Context, t *task, err error) error {
	if errors.Is(err, library.ErrBlobDeleting) {
		if t.Kind != ingest.KindURL {
			t.log.Info("waiting until the deletion of the same file has ended")
			return river.JobSnooze(2 * time.Second)
		}
		err = w.refetch(ctx, t, err) // as a row, it holds up no other item
	}
	if bad, ok := errors.AsType[*imaging.Error](err); ok {
		err = &fault{bad.Code, bad.Message}
	}
	var httpStatus int
	if bad, ok := errors.AsType[*fetch.Error](err); ok {
		err, httpStatus = &fault{bad.Code, bad.Message}, bad.HTTPStatus
	}
	if bad, ok := errors.AsType[*fault](err); ok {
		_, err = w.finish(ctx, t, ingest.Finishing{Refusal: ingest.Outcome{Failure: ingest.Failure(*bad), HTTPStatus: httpStatus}})
	}
	switch {
	case errors.Is(err, ingest.ErrMovedOn):
		return nil
	case err != nil && ctx.Err() != nil:
		return fmt.Errorf("%w: %w", ctx.Err(), err) // so that a drain gives the attempt back
	}
	return err
}

// workLost deals with bytes that vanished or changed between steps.
func (w *Worker) workLost(ctx context.Context, t *task, err error) error {
	switch {
	case !isLost(err):
		return err
	case t.Kind == ingest.KindURL:
		return w.refetch(ctx, t, err)
	default:
		return &fault{Code: ingest.CodeInternal, Message: "the upload was lost or changed in the bucket before it was stored; send it again"}
	}
}

// refetch has an item wait and start over, after a fault that is not its own.
func (w *Worker) refetch(ctx context.Context, t *task, cause error) error {
	err := w.ingests.Refetch(ctx, t.Ingest)
	if errors.Is(err, ingest.ErrRefetchedEnough) {
		return triedForHours()
	}
	if err == nil { // and otherwise, most often, a second run of the job has finished first
		t.log.Warn("a file will be fetched again, through no fault of its URL", "error", cause)
		w.dropWork(ctx, t)
	}
	return err
}

func triedForHours() *fault {
	return &fault{Code: ingest.CodeInternal, Message: "picdock could not store this file after trying for hours; the workers' logs say why"}
}

func (w *Worker) dropWork(ctx context.Context, t *task) {
	if t.File.SHA256 != "" {
		w.drop(ctx, t, library.WorkKey(t.ID, t.File.SHA256))
	}
}

// drop deletes an object that has served its turn. If that fails, a sweep will.
func (w *Worker) drop(ctx context.Context, t *task, key string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupPatience)
	defer cancel()
	if err := w.bucket.Delete(ctx, key); err != nil && !errors.Is(err, pairing.ErrNotOwner) {
		t.log.Warn("left an object for the sweep", "key", key, "error", err)
	}
}
