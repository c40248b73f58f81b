package objects

import (
	"context"
	"fmt"
	"net/http"
)

// sizer is a Bucket that can tell an object's size for less than Open costs.
type sizer interface {
	Size(ctx context.Context, key string) (int64, error)
}

// Size returns an object's length, or ErrNotFound.
func Size(ctx context.Context, b Bucket, key string) (int64, error) {
	if b, ok := b.(sizer); ok {
		return b.Size(ctx, key)
	}
	body, info, err := b.Open(ctx, key)
	if err != nil {
		return 0, err
	}
	return info.Size, body.Close()
}

// Size asks for one byte. The 404 of a HEAD would not say whether the object is missing or the bucket.
func (b *s3Bucket) Size(ctx context.Context, key string) (int64, error) {
	if err := checkKeys(key); err != nil {
		return 0, err
	}
	reader := &s3Reader{ctx: ctx, bucket: b, info: Info{Key: key}}
	defer reader.Close()
	out, err := reader.get(new("bytes=0-0"))
	if httpStatus(err) == http.StatusRequestedRangeNotSatisfiable {
		return 0, nil
	}
	if err != nil {
		return 0, fmt.Errorf("look for %s: %w", key, explainS3(err))
	}
	return reader.take(out)
}
