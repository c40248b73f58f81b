package pictures_test

import (
	"context"
	"io"
	"sync/atomic"
	"testing"

	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
	"github.com/picdock/picdock/storage/storagetest"
)

// spyBucket is a real bucket that counts its writes.
type spyBucket struct {
	objects.Bucket
	writes atomic.Int64
}

func newSpyBucket(t *testing.T) *spyBucket { return &spyBucket{Bucket: storagetest.NewBucket(t)} }

func (b *spyBucket) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if key != pairing.MarkerKey {
		b.writes.Add(1)
	}
	return b.Bucket.Put(ctx, key, body, size)
}

func (b *spyBucket) Copy(ctx context.Context, from, to string) error {
	b.writes.Add(1)
	return b.Bucket.Copy(ctx, from, to)
}
