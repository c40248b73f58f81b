package objects

import (
	"context"
	"errors"
	"net/url"
	"strings"
)

// Open returns the bucket that bucketURL names. It makes no network call.
func Open(_ context.Context, bucketURL string, _ func(string) string) (Bucket, error) {
	dir, ok := strings.CutPrefix(bucketURL, "file://")
	if !ok {
		return nil, errors.New("the bucket should be file:///dir")
	}
	if unescaped, err := url.PathUnescape(dir); err == nil {
		dir = unescaped
	}
	return openDisk(dir)
}
