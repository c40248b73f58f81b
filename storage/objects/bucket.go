// Package objects is the bucket that holds picdock's files: a folder on disk,
// an S3 bucket or a Cloudflare R2 bucket, behind one interface.
package objects

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/http"
	"strings"
	"time"

	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// ErrNotFound means that the bucket has no object with the given key.
var ErrNotFound = errors.New("no such object")

// ErrUnavailable means that the bucket cannot be used for now.
var ErrUnavailable = errors.New("the bucket is unavailable")

// IsOutage reports whether err means that the bucket is overloaded or out of
// reach, so that the same call may work later.
func IsOutage(err error) bool {
	_, unanswered := errors.AsType[*smithyhttp.RequestSendError](err)
	status := httpStatus(err)
	return unanswered || status == http.StatusTooManyRequests || status >= http.StatusInternalServerError || errors.Is(err, ErrUnavailable)
}

// KeptError is the error of a Delete that has wholly ended: the bucket refused
// to remove Keys, and the rest are gone. After any other error, deletes may still arrive.
type KeptError struct {
	Keys []string
	Err  error // the first refusal
}

func (e *KeptError) Error() string {
	return fmt.Sprintf("could not delete %d objects, such as %s: %s", len(e.Keys), e.Keys[0], e.Err)
}

func (e *KeptError) Unwrap() error { return e.Err }

func (e *KeptError) add(refusal error, keys ...string) {
	e.Keys, e.Err = append(e.Keys, keys...), cmp.Or(e.Err, refusal)
}

func (e *KeptError) orNil() error {
	if len(e.Keys) == 0 {
		return nil
	}
	return e
}

// Info describes one object.
type Info struct {
	Key      string
	Size     int64
	Modified time.Time
}

// Bucket stores objects under slash-separated keys. It is safe for concurrent
// use, by any number of processes.
type Bucket interface {
	// Put stores body from its start, replacing any object with that key.
	// Readers see the old object or the new one, never a part, and the object
	// survives a power cut once Put returns. It fails if body is not size bytes long.
	Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error

	// Open reads an object, or returns ErrNotFound. ctx covers the reads too.
	Open(ctx context.Context, key string) (io.ReadSeekCloser, Info, error)

	// Copy is a Put of from's bytes that does not pass them through this
	// process. It returns ErrNotFound if from is missing.
	Copy(ctx context.Context, from, to string) error

	// Delete removes objects. Missing ones are no error; refused ones are a *KeptError.
	Delete(ctx context.Context, keys ...string) error

	// List streams the objects whose keys start with prefix, in key order. It
	// ends after the first error.
	List(ctx context.Context, prefix string) iter.Seq2[Info, error]

	// PresignPut returns a URL that takes a plain PUT of size bytes for the
	// given lifetime. The disk returns errors.ErrUnsupported.
	PresignPut(ctx context.Context, key string, size int64, lifetime time.Duration) (string, error)

	// Ping reports whether the bucket answers.
	Ping(ctx context.Context) error
}

// ReadAll returns an object's bytes, or ErrNotFound.
func ReadAll(ctx context.Context, b Bucket, key string) ([]byte, error) {
	body, info, err := b.Open(ctx, key)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data := make([]byte, info.Size)
	if _, err := io.ReadFull(body, data); err != nil {
		return nil, fmt.Errorf("read %s: %w", key, err)
	}
	return data, nil
}

// checkKeys admits only plain relative paths, so that a key names the same
// object on every back end and never a file outside the disk's folder. Names
// that start with a dot belong to the disk itself.
func checkKeys(keys ...string) error {
	for _, key := range keys {
		if !fs.ValidPath(key) || strings.HasPrefix(key, ".") || strings.Contains(key, "/.") || strings.ContainsAny(key, "\\\x00") {
			return fmt.Errorf("%q is not a valid object key", key)
		}
	}
	return nil
}

// rewind moves body to its start, having checked that it is size bytes long.
func rewind(body io.Seeker, size int64) error {
	end, err := body.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	if end != size {
		return fmt.Errorf("the body has %d bytes, not %d", end, size)
	}
	_, err = body.Seek(0, io.SeekStart)
	return err
}
