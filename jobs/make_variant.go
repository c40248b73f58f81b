package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
	"golang.org/x/sync/semaphore"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// VariantQueue is served by every worker that serves the queue render. Being a queue of its own
// keeps a page from waiting behind a batch, and gives variants few slots.
const VariantQueue = "variants"

const (
	defaultVariantBytes = 10 << 30
	longestVariant      = 5 * time.Minute
)

// VariantOrder says what to make of a blob.
type VariantOrder struct {
	SHA256      string          `json:"sha256"`
	Revision    int             `json:"revision,omitempty"` // the blob's, so that a variant of replaced renditions is never served
	FromPreview bool            `json:"from_preview,omitempty"`
	Variant     imaging.Variant `json:"variant,omitzero"` // if zero, the original without its location
}

// Name tells a blob's variants apart.
func (o VariantOrder) Name() string {
	v := o.Variant
	if v == (imaging.Variant{}) {
		return "unlocated"
	}
	source, fit := "original", "whole"
	if o.FromPreview {
		source = "preview"
	}
	if v.Crop {
		fit = "crop"
	}
	return fmt.Sprintf("%s-%dx%d-%s-q%d.%s", library.Revised(source, o.Revision), v.Width, v.Height, fit, v.Quality, v.Format.Ext())
}

// Key is where the variant lies in the bucket.
func (o VariantOrder) Key() string { return library.VariantKey(o.SHA256, o.Name()) }

type makeVariantArgs struct{ VariantOrder }

func (makeVariantArgs) Kind() string { return "make_variant" }

// One try is enough: the next request orders it again.
func (makeVariantArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: VariantQueue, MaxAttempts: 1, UniqueOpts: oneAtATime}
}

// oneAtATime makes an insert return the job with the same args, unless that has ended.
var oneAtATime = river.UniqueOpts{ByArgs: true, ByState: []rivertype.JobState{
	rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRetryable, rivertype.JobStateRunning, rivertype.JobStateScheduled,
}}

// OrderVariant returns the job that makes a variant, which equal orders share.
func (q *Queue) OrderVariant(ctx context.Context, order VariantOrder) (jobID int64, err error) {
	inserted, err := q.river.Insert(ctx, makeVariantArgs{order}, nil)
	if err != nil {
		return 0, fmt.Errorf("order variant: %w", err)
	}
	return inserted.Job.ID, nil
}

// OrderState is how far the job of a VariantOrder has come.
type OrderState int

// The states of an order.
const (
	OrderUnderWay   OrderState = iota // it is running, or waits behind others that are
	OrderUnattended                   // no worker is making any variant
	OrderDone
	OrderFailed
)

// OrderState reads the state of a job from OrderVariant.
func (q *Queue) OrderState(ctx context.Context, jobID int64) (OrderState, error) {
	job, err := q.river.JobGet(ctx, jobID)
	if err != nil {
		return 0, fmt.Errorf("read variant's job: %w", err)
	}
	switch job.State {
	case rivertype.JobStateRunning:
		return OrderUnderWay, nil
	case rivertype.JobStateCompleted:
		return OrderDone, nil
	case rivertype.JobStateCancelled, rivertype.JobStateDiscarded:
		return OrderFailed, nil
	}
	running, err := q.river.JobList(ctx, river.NewJobListParams().Queues(VariantQueue).States(rivertype.JobStateRunning).First(1))
	if err != nil {
		return 0, fmt.Errorf("list variants' jobs: %w", err)
	}
	if len(running.Jobs) == 0 {
		return OrderUnattended, nil
	}
	return OrderUnderWay, nil
}

func (w *Worker) makeVariant(ctx context.Context, job *river.Job[makeVariantArgs]) error {
	if job.Attempt > 1 {
		return river.JobCancel(errors.New("a worker died in this job, and the next might too"))
	}
	ctx, cancel := context.WithTimeout(ctx, longestVariant)
	defer cancel()
	err := w.storeVariant(ctx, job.Args.VariantOrder)
	if err != nil && !errors.Is(ctx.Err(), context.Canceled) {
		return river.JobCancel(err) // River would keep a discarded job for a week
	}
	return err
}

func (w *Worker) storeVariant(ctx context.Context, order VariantOrder) error {
	key := order.Key()
	// An equal job may have ended between the front's look and its order.
	switch stored, _, err := w.bucket.Open(ctx, key); {
	case err == nil:
		stored.Close()
		return w.library.VariantStored(ctx, key, ingest.ProgressChannel)
	case !errors.Is(err, objects.ErrNotFound):
		return err
	}
	blob, err := w.library.Blob(ctx, order.SHA256)
	if err != nil || blob.ID == 0 {
		return cmp.Or(err, errors.New("the picture has been deleted"))
	}
	variant, err := w.renderVariant(ctx, blob, order)
	if err != nil {
		return err
	}
	marked, err := w.library.ReserveVariant(ctx, blob.ID, key, int64(len(variant)), w.variantBytes())
	if marked { // a database that may not delete stops here, and so keeps within the bounds too
		err = w.library.RemoveMarkedVariants(ctx, w.bucket.Delete)
	}
	if err != nil {
		return err
	}
	if err := w.putBytes(ctx, key, variant); err != nil {
		return err
	}
	return w.library.VariantStored(ctx, key, ingest.ProgressChannel)
}

func (w *Worker) renderVariant(ctx context.Context, blob library.Blob, order VariantOrder) (variant []byte, err error) {
	render := func(file []byte) (err error) {
		if order.Variant == (imaging.Variant{}) {
			variant, err = imaging.WithoutLocation(file)
			return err
		}
		rendition, err := w.renderer.RenderVariant(ctx, file, blob.Width, blob.Height, order.Variant)
		variant = rendition.Bytes
		return err
	}
	lane := w.spare.slow
	if order.FromPreview && order.Variant.Format != imaging.AVIF {
		lane = w.spare.quick
	}
	if order.FromPreview {
		err = w.decodeRendition(ctx, lane, library.Previews, blob, render)
	} else {
		err = w.behindIngests(ctx, lane, func() error { return w.decodeOriginal(ctx, fileOf(blob), render) })
	}
	return variant, err
}

// decodeRendition passes a blob's thumbnail or preview to decode, behind ingests.
func (w *Worker) decodeRendition(ctx context.Context, lane *semaphore.Weighted, folder library.Folder, blob library.Blob, decode func([]byte) error) error {
	rendition, err := objects.ReadAll(ctx, w.bucket, folder.Key(blob.SHA256))
	if err != nil {
		return err
	}
	return w.behindIngests(ctx, lane, func() error {
		return w.guardDecode(ctx, ingest.File{SHA256: blob.SHA256, Size: int64(len(rendition))}, func() error { return decode(rendition) })
	})
}

func (w *Worker) variantBytes() int64 { return cmp.Or(w.cfg.VariantBytes, defaultVariantBytes) }

// sweepVariants removes the variants of deleted blobs, and any that pass a bound that has been lowered.
func (w *Worker) sweepVariants(ctx context.Context) error {
	if err := w.library.MarkUnwantedVariants(ctx, w.variantBytes()); err != nil {
		return err
	}
	return w.library.RemoveMarkedVariants(ctx, w.bucket.Delete)
}

// sweepStrayVariants removes those that the database does not know, which no bound would count.
func (w *Worker) sweepStrayVariants(ctx context.Context) error {
	const chunk = 1000
	var keys []string
	for object, err := range w.bucket.List(ctx, library.VariantsPrefix) {
		if err != nil {
			return err
		}
		if keys = append(keys, object.Key); len(keys) == chunk {
			if err := w.library.MarkStrayVariants(ctx, keys); err != nil {
				return err
			}
			keys = nil
		}
	}
	if err := w.library.MarkStrayVariants(ctx, keys); err != nil {
		return err
	}
	return w.sweepVariants(ctx)
}
