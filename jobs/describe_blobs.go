package jobs

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/riverqueue/river"
	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
)

const (
	describeEvery  = time.Minute
	describeChunk  = 100
	describeAtOnce = 4
	// jpegMetadataBytes is the start of a JPEG that is read. Metadata comes before the pixels.
	jpegMetadataBytes = 1 << 20
)

type describeBlobsArgs struct{}

func (describeBlobsArgs) Kind() string { return "describe_blobs" }

func (describeBlobsArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, Priority: bulkPriority, UniqueOpts: oneAtATime}
}

func (w *Worker) hasUndescribedBlobs(ctx context.Context) (bool, error) {
	blobs, err := w.library.UndescribedBlobs(ctx, math.MaxInt64, 1)
	return len(blobs) > 0, err
}

// describeBlobs gives the files that an older release stored their metadata and their ThumbHash.
func (w *Worker) describeBlobs(ctx context.Context, _ *river.Job[describeBlobsArgs]) error {
	started := time.Now()
	for before := int64(math.MaxInt64); ; {
		blobs, err := w.library.UndescribedBlobs(ctx, before, describeChunk)
		if err != nil || len(blobs) == 0 {
			return err
		}
		var group errgroup.Group
		group.SetLimit(describeAtOnce)
		for _, blob := range blobs {
			group.Go(func() error { return w.describeBlob(ctx, blob) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
		if time.Since(started) > jobTimeout/2 {
			return river.JobSnooze(0)
		}
		before = blobs[len(blobs)-1].ID
	}
}

// describeBlob leaves a blob whose objects are missing for a later run, when they may be back.
func (w *Worker) describeBlob(ctx context.Context, blob library.Blob) error {
	var thumbHash string
	err := w.decodeRendition(ctx, w.spare.slow, library.Thumbs, blob, func(thumb []byte) (err error) {
		thumbHash, err = w.renderer.ThumbHash(ctx, thumb)
		if _, damaged := errors.AsType[*imaging.Error](err); damaged {
			return nil
		}
		return err
	})
	var metadata imaging.Metadata
	if err == nil {
		metadata, err = w.readMetadata(ctx, blob)
	}
	if _, givenUp := errors.AsType[*fault](err); givenUp || isLost(err) {
		return nil
	} else if err != nil {
		return err
	}
	return w.library.DescribeBlob(ctx, blob.ID, description(metadata, thumbHash))
}

func (w *Worker) readMetadata(ctx context.Context, blob library.Blob) (metadata imaging.Metadata, err error) {
	format := imaging.Format(blob.Format)
	if format != imaging.JPEG {
		err = w.decodeOriginal(ctx, fileOf(blob), func(original []byte) error {
			metadata = imaging.ReadMetadata(format, original)
			return nil
		})
		return metadata, err
	}
	body, err := w.openFile(ctx, library.Originals.Key(blob.SHA256), fileOf(blob))
	if err != nil {
		return metadata, err
	}
	defer body.Close()
	start, err := io.ReadAll(io.LimitReader(body, jpegMetadataBytes))
	return imaging.ReadMetadata(format, start), err
}

func description(metadata imaging.Metadata, thumbHash string) library.Description {
	_, offset := metadata.TakenAt.Zone()
	return library.Description{
		TakenAt: metadata.TakenAt, TakenOffset: offset,
		Camera: metadata.Camera, Copyright: metadata.Copyright, HasLocation: metadata.HasLocation, ThumbHash: thumbHash,
	}
}
