package fetch

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

// slowestRate is the bytes a second below which a body counts as stalled.
const slowestRate = 1000

var copyBuffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

// copyBody writes the decoded body to dst. It keeps a fault of the origin
// apart from an error of dst, so that the one is never taken for the other.
func (c *Client) copyBody(dst io.Writer, resp *http.Response, abort context.CancelCauseFunc) (size int64, fault *Error, err error) {
	if isPartial(resp) {
		return 0, transient(codeIncompleteBody, "the server sent only a part of the file"), nil
	}
	wire := newPacedReader(resp.Body, c.stallTimeout, func() {
		abort(transient(codeTimeout, "the server sent less than 1 KB/s for %s", c.stallTimeout))
	})
	encodings := resp.Header.Values("Content-Encoding")
	if len(encodings) == 0 && resp.ContentLength > c.maxBytes {
		return 0, final(codeTooLarge, "the file has %d bytes, over the limit of %d", resp.ContentLength, c.maxBytes), nil
	}
	// No honest encoding doubles a file, and an endless one may decode to nothing.
	bounded := &io.LimitedReader{R: wire, N: 2*min(c.maxBytes, 1<<60) + 1024}
	body, readErr := decode(bounded, encodings)

	buffer := copyBuffers.Get().(*[128 << 10]byte)
	defer copyBuffers.Put(buffer)
	for readErr == nil {
		var n int
		n, readErr = body.Read(buffer[:])
		if size += int64(n); size > c.maxBytes {
			break
		}
		if _, err := dst.Write(buffer[:n]); err != nil {
			return 0, nil, err
		}
	}

	fault, _ = errors.AsType[*Error](readErr)
	switch {
	case fault != nil:
	case size > c.maxBytes || bounded.N == 0:
		fault = final(codeTooLarge, "the file is over the limit of %d bytes", c.maxBytes)
	case wire.broken && resp.ContentLength > 0:
		fault = transient(codeIncompleteBody, "the server sent %d of the %d bytes that it announced", wire.total, resp.ContentLength)
	case wire.broken:
		fault = transient(codeIncompleteBody, "the connection broke after %d bytes", wire.total)
	case !errors.Is(readErr, io.EOF):
		fault = transient(codeIncompleteBody, "the server's compressed answer is damaged or cut short")
	}
	return size, fault, nil
}

// isPartial tells whether a server that was asked for no range left bytes out.
func isPartial(resp *http.Response) bool {
	if resp.StatusCode != http.StatusPartialContent {
		return false
	}
	var first, last, total int64
	_, err := fmt.Sscanf(resp.Header.Get("Content-Range"), "bytes %d-%d/%d", &first, &last, &total)
	return err != nil || first != 0 || last != total-1
}

// decode undoes Content-Encoding, which object stores send even when asked not
// to. It is often mislabelled ("UTF-8", or "gzip" on a plain file), so a body
// is decoded only if its bytes agree.
func decode(body io.Reader, encodings []string) (io.Reader, error) {
	const maxLayers = 4
	layers := strings.Split(strings.ToLower(strings.Join(encodings, ",")), ",")
	for _, layer := range slices.Backward(layers[:min(len(layers), maxLayers)]) {
		var err error
		switch layer = strings.TrimSpace(layer); layer {
		case "gzip", "x-gzip":
			body, err = gunzip(bufio.NewReader(body))
		case "deflate":
			body, err = inflate(bufio.NewReader(body))
		case "br", "zstd":
			err = final(codeUnsupportedFormat, "the server compressed the file with %s, which was not asked for", layer)
		}
		if err != nil {
			return nil, err
		}
	}
	return body, nil
}

func gunzip(body *bufio.Reader) (io.Reader, error) {
	if magic, _ := body.Peek(2); string(magic) != "\x1f\x8b" {
		return body, nil
	}
	return gzip.NewReader(body)
}

// inflate takes "deflate" with or without the zlib wrapper, as browsers do.
func inflate(body *bufio.Reader) (io.Reader, error) {
	head, _ := body.Peek(2)
	if len(head) == 2 && head[0]&0x0f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0 {
		return zlib.NewReader(body)
	}
	return flate.NewReader(body), nil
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
