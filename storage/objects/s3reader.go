package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

const (
	// firstWindow holds a thumbnail or a preview, which so take one request.
	firstWindow  = 512 << 10
	windowGrowth = 16

	// drainLimit is the most that is read to no purpose but to keep a connection.
	drainLimit = 64 << 10
)

// s3Reader reads an object through ranged GETs that grow while reading goes
// straight on. A whole file takes few requests, and a range of a large one
// brings little more than itself.
type s3Reader struct {
	ctx    context.Context
	bucket *s3Bucket
	info   Info
	etag   *string // holds every request to the version that was opened

	position int64 // of the next Read

	body       io.ReadCloser // nil between requests
	start, end int64         // the bytes that body was to bring
	next       int64         // body's own position
}

// open makes the first request, which also tells the size.
func (r *s3Reader) open() error {
	out, err := r.get(new(fmt.Sprintf("bytes=0-%d", firstWindow-1)))
	if httpStatus(err) == http.StatusRequestedRangeNotSatisfiable {
		out, err = r.get(nil) // an empty object has no first byte
	}
	if err != nil {
		return err
	}
	r.etag, r.info.Modified = out.ETag, aws.ToTime(out.LastModified)
	r.info.Size, err = r.take(out)
	return err
}

func (r *s3Reader) get(byteRange *string) (*s3.GetObjectOutput, error) {
	return r.bucket.client.GetObject(r.ctx, &s3.GetObjectInput{Bucket: &r.bucket.name, Key: &r.info.Key, Range: byteRange, IfMatch: r.etag}, retrySoon)
}

// retrySoon keeps a read's tries within a second, since somebody may be waiting for the picture.
func retrySoon(o *s3.Options) {
	o.Retryer = retry.AddWithMaxBackoffDelay(o.Retryer, 200*time.Millisecond)
}

// take makes out the body being read, and gives the size of the whole object.
func (r *s3Reader) take(out *s3.GetObjectOutput) (size int64, err error) {
	size = aws.ToInt64(out.ContentLength)
	first, last := int64(0), size-1
	if span := aws.ToString(out.ContentRange); span != "" {
		_, err = fmt.Sscanf(span, "bytes %d-%d/%d", &first, &last, &size)
	}
	if err != nil || first != r.position || out.ContentLength == nil && out.ContentRange == nil {
		out.Body.Close()
		return 0, errors.New("the server sent another range than the one asked for, or no size")
	}
	r.body, r.start, r.next, r.end = out.Body, first, first, last+1
	return size, nil
}

func (r *s3Reader) Read(p []byte) (int, error) {
	if r.position >= r.info.Size {
		return 0, io.EOF
	}
	for {
		if r.body == nil || r.next != r.position {
			if err := r.request(); err != nil {
				return 0, fmt.Errorf("read %s: %w", r.info.Key, err)
			}
		}
		n, err := r.body.Read(p)
		r.next += int64(n)
		r.position = r.next
		if err == nil {
			return n, nil
		}
		// A body that brought something is followed by another, whether it
		// ended or broke: servers hang up on a reader that pauses for long.
		r.body.Close()
		r.body = nil
		switch {
		case n > 0:
			return n, nil
		case r.next > r.start:
			continue
		case errors.Is(err, io.EOF):
			err = io.ErrUnexpectedEOF
		}
		return 0, fmt.Errorf("read %s: %w", r.info.Key, err)
	}
}

func (r *s3Reader) request() error {
	window := int64(firstWindow)
	if r.next == r.position {
		window = max(window, (r.next-r.start)*windowGrowth)
	}
	r.Close()
	out, err := r.get(new(fmt.Sprintf("bytes=%d-%d", r.position, min(r.position+window, r.info.Size)-1)))
	if httpStatus(err) == http.StatusPreconditionFailed {
		return errors.New("the object was replaced while it was being read")
	}
	if err != nil {
		return explainS3(err)
	}
	_, err = r.take(out)
	return err
}

// Seek makes no request: http.ServeContent seeks to the end and back for the size.
func (r *s3Reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.position
	case io.SeekEnd:
		offset += r.info.Size
	}
	if offset < 0 {
		return 0, fmt.Errorf("seek to before the start of %s", r.info.Key)
	}
	r.position = offset
	return offset, nil
}

func (r *s3Reader) Close() error {
	if r.body == nil {
		return nil
	}
	if r.end-r.next <= drainLimit {
		_, _ = io.CopyN(io.Discard, r.body, drainLimit+1)
	}
	body := r.body
	r.body = nil
	return body.Close()
}
