package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// creator is a Bucket that can write an object only if there is none, in one call.
type creator interface {
	// create returns errors.ErrUnsupported if the server turns out not to.
	create(ctx context.Context, key string, body io.ReadSeeker, size int64) (created bool, err error)
}

// teller is a wrapper of a Bucket that passes PutAndTell on.
type teller interface {
	PutAndTell(ctx context.Context, key string, body io.ReadSeeker, size int64) (wasNew bool, err error)
}

// PutAndTell is Put, and also reports whether the key was new. Where it was, a server gets one call.
func PutAndTell(ctx context.Context, b Bucket, key string, body io.ReadSeeker, size int64) (wasNew bool, err error) {
	if wrapper, ok := b.(teller); ok {
		return wrapper.PutAndTell(ctx, key, body, size)
	}
	err = errors.ErrUnsupported
	if c, ok := b.(creator); ok {
		if wasNew, err = c.create(ctx, key, body, size); wasNew {
			return true, nil
		}
	}
	if errors.Is(err, errors.ErrUnsupported) {
		if _, err = Size(ctx, b, key); errors.Is(err, ErrNotFound) {
			wasNew, err = true, nil
		}
	}
	if err != nil {
		return false, err
	}
	return wasNew, b.Put(ctx, key, body, size) // what was there may be damaged
}

func (b *s3Bucket) create(ctx context.Context, key string, body io.ReadSeeker, size int64) (bool, error) {
	if b.unconditional.Load() {
		return false, errors.ErrUnsupported
	}
	err := errors.Join(checkKeys(key), rewind(body, size))
	if err == nil {
		_, err = b.client.PutObject(ctx, &s3.PutObjectInput{Bucket: &b.name, Key: &key, Body: body, ContentLength: &size, IfNoneMatch: new("*")})
	}
	switch status := httpStatus(err); {
	case err == nil:
		return true, nil
	case status == http.StatusPreconditionFailed, status == http.StatusConflict:
		return false, nil
	case status == http.StatusNotImplemented, status == http.StatusBadRequest:
		b.unconditional.Store(true)
		return false, errors.ErrUnsupported
	}
	return false, fmt.Errorf("put %s: %w", key, err)
}

func (f folder) create(ctx context.Context, key string, body io.ReadSeeker, size int64) (bool, error) {
	return f.bucket.create(ctx, f.prefix+key, body, size)
}
