// Package pairing keeps a database to its own bucket. A marker in the bucket names
// the installation, and the one database of it that may delete. It owns the table installation.
package pairing

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/singleflight"

	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

const (
	// TendEvery is how often a worker should call Tend.
	TendEvery = 10 * time.Second

	// A check that allows writes is relied on for longer than one that does not.
	goodFor    = 15 * time.Second
	badFor     = time.Second
	checkLimit = 10 * time.Second
)

// Bucket is a bucket that does only what its database's Standing allows.
type Bucket struct {
	objects.Bucket
	pool *pgxpool.Pool
	log  *slog.Logger

	checks singleflight.Group
	last   atomic.Pointer[verdict]
	logged atomic.Int64 // the Standing that the log last told of
}

type verdict struct {
	standing Standing
	err      error
	expires  time.Time
}

// Guard returns the bucket as the pool's database may use it. It makes no call.
func Guard(pool *pgxpool.Pool, bucket objects.Bucket, log *slog.Logger) *Bucket {
	b := &Bucket{Bucket: bucket, pool: pool, log: log}
	b.logged.Store(int64(Owner))
	return b
}

// Check reads the marker now. If the database and the bucket belong together and there is none yet, it writes one.
func (b *Bucket) Check(ctx context.Context) (Standing, error) {
	// Several callers may share the answer, so none of them may cut it short.
	checked := b.checks.DoChan("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), checkLimit)
		defer cancel()
		standing, err := b.check(ctx)
		return b.remember(standing, err), nil
	})
	select {
	case result := <-checked:
		v := result.Val.(*verdict)
		return v.standing, v.err
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (b *Bucket) check(ctx context.Context) (Standing, error) {
	// The record comes first: it knows the token that the marker may get meanwhile.
	r, err := readRecord(ctx, b.pool)
	if err != nil {
		return 0, err
	}
	if !r.Marked {
		return b.pairFirst(ctx)
	}
	m, err := readMarker(ctx, b.Bucket)
	return judge(r, m), err
}

func (b *Bucket) remember(standing Standing, err error) *verdict {
	if errors.Is(err, context.DeadlineExceeded) {
		err = errors.Join(objects.ErrUnavailable, err)
	}
	v := &verdict{standing, err, time.Now().Add(goodFor)}
	if err != nil || standing < Guest {
		v.expires = time.Now().Add(badFor)
	}
	b.last.Store(v)
	if err != nil || b.logged.Swap(int64(standing)) == int64(standing) {
		return v
	}
	switch standing {
	case Foreign, Unmarked:
		b.log.Error(ErrWrongBucket.Error(), "advice", standing.Advice())
	case Guest:
		b.log.Warn(ErrNotOwner.Error(), "advice", standing.Advice())
	case Restarted:
		b.log.Info(standing.Advice())
	case Owner:
		b.log.Info("this database owns the bucket")
	}
	return v
}

func (b *Bucket) forget() { b.last.Store(nil) }

// Standing is Check, unless one was made in the last few seconds.
func (b *Bucket) Standing(ctx context.Context) (Standing, error) {
	if v := b.last.Load(); v != nil && time.Now().Before(v.expires) {
		return v.standing, v.err
	}
	return b.Check(ctx)
}

// Tend checks the standing, and does what keeps the owner the owner.
func (b *Bucket) Tend(ctx context.Context) error {
	switch standing, err := b.Check(ctx); {
	case err != nil:
		return err
	case standing == Restarted:
		return b.startProbation(ctx)
	case standing == Owner:
		return b.renew(ctx)
	default:
		return nil
	}
}

// Writable returns nil if the database may write to the bucket. It seldom makes a call.
func (b *Bucket) Writable(ctx context.Context) error {
	standing, err := b.Standing(ctx)
	if err != nil {
		return err
	}
	return standing.Err()
}

// Put implements objects.Bucket.
func (b *Bucket) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if err := b.Writable(ctx); err != nil {
		return err
	}
	return b.Bucket.Put(ctx, key, body, size)
}

// PutAndTell serves objects.PutAndTell.
func (b *Bucket) PutAndTell(ctx context.Context, key string, body io.ReadSeeker, size int64) (wasNew bool, err error) {
	if err := b.Writable(ctx); err != nil {
		return false, err
	}
	return objects.PutAndTell(ctx, b.Bucket, key, body, size)
}

// Copy implements objects.Bucket.
func (b *Bucket) Copy(ctx context.Context, from, to string) error {
	if err := b.Writable(ctx); err != nil {
		return err
	}
	return b.Bucket.Copy(ctx, from, to)
}

// PresignPut implements objects.Bucket.
func (b *Bucket) PresignPut(ctx context.Context, key string, size int64, lifetime time.Duration) (string, error) {
	if err := b.Writable(ctx); err != nil {
		return "", err
	}
	return b.Bucket.PresignPut(ctx, key, size, lifetime)
}

// Open implements objects.Bucket.
func (b *Bucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, objects.Info, error) {
	body, info, err := b.Bucket.Open(ctx, key)
	return body, info, b.confirmAbsence(ctx, err)
}

// Size serves objects.Size.
func (b *Bucket) Size(ctx context.Context, key string) (int64, error) {
	size, err := objects.Size(ctx, b.Bucket, key)
	return size, b.confirmAbsence(ctx, err)
}

// confirmAbsence keeps a file that the wrong bucket lacks from being taken for lost.
func (b *Bucket) confirmAbsence(ctx context.Context, err error) error {
	if errors.Is(err, objects.ErrNotFound) {
		if err := b.Writable(ctx); err != nil {
			return err
		}
	}
	return err
}

// Delete reads the marker again, unless all that goes is one passing file or variants, which
// can be made again. If the database may not delete, its *objects.KeptError wraps ErrNotOwner.
func (b *Bucket) Delete(ctx context.Context, keys ...string) error {
	if len(keys) == 0 {
		return nil
	}
	check, least := b.Check, Owner
	onePassingFile := len(keys) == 1 && (strings.HasPrefix(keys[0], library.WorkPrefix) || strings.HasPrefix(keys[0], library.StagingPrefix))
	onlyVariants := !slices.ContainsFunc(keys, func(key string) bool { return !strings.HasPrefix(key, library.VariantsPrefix) })
	if onePassingFile || onlyVariants {
		check, least = b.Standing, Restarted
	}
	standing, err := check(ctx)
	if err == nil && standing < least {
		err = ErrNotOwner
	}
	if err != nil {
		return &objects.KeptError{Keys: keys, Err: err}
	}
	return b.Bucket.Delete(ctx, keys...)
}

// Ping also fails if the bucket is not the database's.
func (b *Bucket) Ping(ctx context.Context) error {
	if err := b.Bucket.Ping(ctx); err != nil {
		return err
	}
	standing, err := b.Check(ctx)
	if err != nil {
		return err
	}
	return standing.Err()
}
