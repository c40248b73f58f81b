package fetch

import (
	"errors"
	"io"
	"sync"
	"time"
)

// slowestRate is the bytes a second below which a body counts as stalled.
const slowestRate = 1000

// A worker holds hundreds of downloads, each with one of these.
type copyBuffer [32 << 10]byte

var copyBuffers = sync.Pool{New: func() any { return new(copyBuffer) }}

// copyBody writes the decoded body of a to dst, which already holds offset
// bytes of the file, and closes a. It keeps a fault of the origin apart from an
// error of dst, so that the one is never taken for the other.
func (t *try) copyBody(dst io.Writer, a *answer, offset int64) (size int64, fault *Error, err error) {
	defer a.close()
	wire := newPacedReader(a.Body, t.stallTimeout, func() {
		a.abort(failing(codeTimeout, "the server sent less than 1 KB/s for %s", t.stallTimeout))
	})
	encodings := a.Header.Values("Content-Encoding")
	if len(encodings) == 0 && a.ContentLength > t.maxBytes-offset {
		return offset, final(codeTooLarge, "the file has %d bytes, over the limit of %d", offset+a.ContentLength, t.maxBytes), nil
	}
	// No honest encoding doubles a file, and an endless one may decode to nothing.
	bounded := &io.LimitedReader{R: wire, N: 2*min(t.maxBytes, 1<<60) + 1024}
	if isWikimedia(a.url.hostname) {
		bounded.R = &throttledReader{body: wire, rate: wikimediaRate, due: time.Now()}
	}
	body, release, readErr := t.decode(a.ctx, bounded, encodings)
	defer release()

	buffer := copyBuffers.Get().(*copyBuffer)
	defer copyBuffers.Put(buffer)
	for size = offset; readErr == nil; {
		var n int
		n, readErr = body.Read(buffer[:])
		if size += int64(n); size > t.maxBytes {
			break
		}
		if _, err := dst.Write(buffer[:n]); err != nil {
			return 0, nil, err
		}
	}

	fault, _ = errors.AsType[*Error](readErr)
	switch {
	case fault != nil:
	case size > t.maxBytes || bounded.N == 0:
		fault = final(codeTooLarge, "the file is over the limit of %d bytes", t.maxBytes)
	case wire.broken && a.ContentLength > 0:
		fault = failing(codeIncompleteBody, "the server sent %d of the %d bytes that it announced", offset+wire.total, offset+a.ContentLength)
	case wire.broken:
		fault = failing(codeIncompleteBody, "the connection broke after %d bytes", offset+wire.total)
	case !errors.Is(readErr, io.EOF):
		fault = transient(codeIncompleteBody, "the server's compressed answer is damaged or cut short")
	}
	return size, fault, nil
}

// pacedReader calls stalled when a window of waiting brings less than
// slowestRate. Only time inside Read counts, so a slow disk of ours is never
// held against the origin.
type pacedReader struct {
	body   io.Reader
	window time.Duration
	timer  *time.Timer

	waited   time.Duration // in this window
	received int64         // in this window
	total    int64
	broken   bool
}

func newPacedReader(body io.Reader, window time.Duration, stalled func()) *pacedReader {
	timer := time.AfterFunc(window, stalled)
	timer.Stop()
	return &pacedReader{body: body, window: window, timer: timer}
}

func (r *pacedReader) Read(p []byte) (int, error) {
	start := time.Now()
	r.timer.Reset(r.window - r.waited)
	n, err := r.body.Read(p)
	r.timer.Stop()

	r.waited += time.Since(start)
	r.received += int64(n)
	r.total += int64(n)
	if float64(r.received) >= slowestRate*r.window.Seconds() {
		r.waited, r.received = 0, 0
	}
	if err != nil && !errors.Is(err, io.EOF) {
		r.broken = true
	}
	return n, err
}

// throttledReader gives at most rate bytes a second.
type throttledReader struct {
	body io.Reader
	rate int
	due  time.Time // when the bytes so far may have been given
}

func (r *throttledReader) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	r.due = r.due.Add(time.Duration(n) * time.Second / time.Duration(r.rate))
	time.Sleep(time.Until(r.due))
	return n, err
}
