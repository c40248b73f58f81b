package objects

import (
	"context"
	"errors"
	"io"
	"iter"
	"strings"
	"time"
)

// folder is the part of a bucket whose keys start with prefix.
type folder struct {
	bucket *s3Bucket
	prefix string
}

func (f folder) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	return f.bucket.Put(ctx, f.prefix+key, body, size)
}

func (f folder) Open(ctx context.Context, key string) (io.ReadSeekCloser, Info, error) {
	body, info, err := f.bucket.Open(ctx, f.prefix+key)
	info.Key = strings.TrimPrefix(info.Key, f.prefix)
	return body, info, err
}

func (f folder) Copy(ctx context.Context, from, to string) error {
	return f.bucket.Copy(ctx, f.prefix+from, f.prefix+to)
}

func (f folder) Delete(ctx context.Context, keys ...string) error {
	whole := make([]string, len(keys))
	for i, key := range keys {
		whole[i] = f.prefix + key
	}
	err := f.bucket.Delete(ctx, whole...)
	if kept, ok := errors.AsType[*KeptError](err); ok {
		for i, key := range kept.Keys {
			kept.Keys[i] = strings.TrimPrefix(key, f.prefix)
		}
	}
	return err
}

func (f folder) Size(ctx context.Context, key string) (int64, error) {
	return f.bucket.Size(ctx, f.prefix+key)
}

func (f folder) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		for info, err := range f.bucket.List(ctx, f.prefix+prefix) {
			info.Key = strings.TrimPrefix(info.Key, f.prefix)
			if !yield(info, err) {
				return
			}
		}
	}
}

func (f folder) PresignPut(ctx context.Context, key string, size int64, lifetime time.Duration) (string, error) {
	return f.bucket.PresignPut(ctx, f.prefix+key, size, lifetime)
}

func (f folder) Ping(ctx context.Context) error { return f.bucket.Ping(ctx) }
