package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// Locks are always taken in this order: ingest, blob, key, picture, batch.

// ErrNotStored means that the blob of an ingest's file lacks some of its objects.
var ErrNotStored = errors.New("the file is not stored")

// Outcome is how an ingest ended.
type Outcome struct {
	PictureID int64
	Duplicate bool
	Failure   Failure
	// HTTPStatus is what the origin answered, if it refused.
	HTTPStatus int
}

// Finishing is an ingest that its job is through with.
type Finishing struct {
	Ingest
	SourceURL string
	// Written says that it has claimed its blob and written all of the objects.
	// Only then can it make the blob ready, and pay for it.
	Written bool
	// Writing is how long that took, if it was all done in the job that fetched it.
	Writing time.Duration
	// Refusal, if it has a Failure, is how it ends.
	Refusal Outcome
}

// Finished is what became of a Finishing.
type Finished struct {
	Outcome
	Err error // ErrMovedOn or ErrNotStored, and then nothing has changed
}

// FinishAll ends ingests in one transaction: blobs, charges, pictures, ref_counts
// and events commit together. A face's photo goes on to have its likeness prepared.
func (s *Store) FinishAll(ctx context.Context, all []Finishing, price accounts.Money, queue Queue) ([]Finished, error) {
	var f *finisher
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		f = &finisher{tx: tx, all: all, results: make([]Finished, len(all)), price: price}
		if err := f.lock(ctx); err != nil {
			return err
		}
		if err := f.makeBlobsReady(ctx); err != nil {
			return err
		}
		if err := f.makePictures(ctx); err != nil {
			return err
		}
		return f.end(ctx, queue)
	})
	if err != nil {
		return nil, fmt.Errorf("finish ingests: %w", err)
	}
	return f.results, nil
}

// finisher is one transaction of FinishAll.
type finisher struct {
	tx      pgx.Tx
	all     []Finishing
	results []Finished
	price   accounts.Money
	blobs   map[string]*library.LockedBlob
}

// standing yields the ingests that have neither failed nor been left out so far.
func (f *finisher) standing(yield func(*Finishing, *Finished) bool) {
	for i := range f.all {
		if result := &f.results[i]; result.Err == nil && result.Failure.Code == "" && !yield(&f.all[i], result) {
			return
		}
	}
}

// lock takes the ingests and their blobs, and leaves out those that have moved on.
func (f *finisher) lock(ctx context.Context) error {
	var ids []int64
	var hashes []string
	for i, in := range f.all {
		ids, hashes = append(ids, in.ID), append(hashes, in.File.SHA256)
		f.results[i].Err = ErrMovedOn
	}
	batch := db.ByIndex()
	const lock = `SELECT id, state, coalesce(sha256, '') FROM ingests WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE`
	batch.Queue(lock, ids).Query(func(rows pgx.Rows) error {
		var now Ingest
		_, err := pgx.ForEachRow(rows, []any{&now.ID, &now.State, &now.File.SHA256}, func() error {
			// Two runs of one job may both be here, and may have seen different bytes.
			// Only the hash in the row has kept its blob from the sweep.
			i := slices.IndexFunc(f.all, func(in Finishing) bool {
				return in.ID == now.ID && in.State == now.State && (!in.Written || in.File.SHA256 == now.File.SHA256)
			})
			if i >= 0 {
				f.results[i] = Finished{Outcome: f.all[i].Refusal}
			}
			return nil
		})
		return err
	})
	f.blobs = library.QueueLockBlobs(batch, hashes)
	return f.tx.SendBatch(ctx, batch).Close()
}

// makeBlobsReady has the first ingest of each new file pay for it. Mending one is free.
func (f *finisher) makeBlobsReady(ctx context.Context) error {
	prepaid, err := f.prepay(ctx)
	if err != nil {
		return err
	}
	for in, result := range f.standing {
		blob := f.blobs[in.File.SHA256]
		switch {
		case blob != nil && blob.State == library.BlobReady:
		case blob == nil, !in.Written, blob.State != library.BlobClaimed && blob.State != library.BlobDamaged:
			result.Err = ErrNotStored
			continue
		case blob.State == library.BlobDamaged:
			err = library.MarkMended(ctx, f.tx, in.File.SHA256)
		case prepaid[in.KeyID] > 0:
			prepaid[in.KeyID]--
		default:
			if err = accounts.ChargeKey(ctx, f.tx, in.KeyID, f.price); errors.Is(err, db.ErrBudget) {
				result.Failure, err = OutOfBudget(), nil
				continue
			}
		}
		if err != nil {
			return err
		}
		blob.State = library.BlobReady
	}
	return nil
}

// prepay charges each key for all of its new files at once, and returns for how
// many. A key that cannot pay for all is left to pay for as many as it can.
func (f *finisher) prepay(ctx context.Context) (files map[int64]int, err error) {
	files, counted := map[int64]int{}, map[int64]bool{}
	for in := range f.standing {
		if blob := f.blobs[in.File.SHA256]; in.Written && blob != nil && blob.State == library.BlobClaimed && !counted[blob.ID] {
			files[in.KeyID]++
			counted[blob.ID] = true
		}
	}
	for _, keyID := range slices.Sorted(maps.Keys(files)) {
		if err := accounts.ChargeKey(ctx, f.tx, keyID, f.price*accounts.Money(files[keyID])); errors.Is(err, db.ErrBudget) {
			files[keyID] = 0
		} else if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// makePictures gives each upload a picture, and each URL one unless its target has the file.
func (f *finisher) makePictures(ctx context.Context) error {
	var pictures []library.NewPicture
	for in, result := range f.standing {
		blob := f.blobs[in.File.SHA256]
		_, hasTwin := blob.Pictures[in.SpaceID]
		if result.Duplicate = hasTwin && in.Kind == KindURL; result.Duplicate || in.Kind == KindFace {
			continue
		}
		picture := library.NewPicture{
			BlobID: blob.ID, UserID: in.UserID, SpaceID: in.SpaceID, Details: in.Details, SourceURL: in.SourceURL, BatchID: in.BatchID,
		}
		picture.Name = cmp.Or(picture.Name, in.File.Name)
		if pictures = append(pictures, picture); !hasTwin {
			blob.Pictures[in.SpaceID] = 0 // until it has an id
		}
	}
	ids, err := library.InsertPictures(ctx, f.tx, pictures...)
	if err != nil {
		return err
	}
	var matches []library.Match
	for in, result := range f.standing {
		oldest := f.blobs[in.File.SHA256].Pictures
		if result.Duplicate {
			result.PictureID = oldest[in.SpaceID]
			matches = append(matches, library.Match{BatchID: in.BatchID, PictureID: result.PictureID, Details: in.Details})
		} else if in.Kind != KindFace {
			result.PictureID, ids = ids[0], ids[1:]
			oldest[in.SpaceID] = cmp.Or(oldest[in.SpaceID], result.PictureID)
		}
	}
	return library.AddMatches(ctx, f.tx, matches)
}

func (f *finisher) end(ctx context.Context, queue Queue) error {
	var endings []ending
	for i, in := range f.all {
		switch result := f.results[i]; {
		case result.Err != nil:
		case in.Kind == KindFace && result.Failure.Code == "":
			if err := startPreparing(ctx, f.tx, in.Ingest, queue); err != nil {
				return err
			}
		default:
			endings = append(endings, ending{ingestID: in.ID, batchID: in.BatchID, Outcome: result.Outcome, writing: in.Writing})
		}
	}
	return endAll(ctx, f.tx, endings, queue)
}
