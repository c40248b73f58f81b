package fetch

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"context"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
)

const (
	maxLayers = 4

	// A Brotli or Zstandard decoder may hold a window of maxWindow bytes, so only
	// a few run at once.
	maxHeavyDecoders = 4
	maxWindow        = 16 << 20
)

// plainPicture matches the start of a common picture, read as Latin-1. Brotli
// has no mark of its own to go by.
var plainPicture = regexp.MustCompile(`(?s)^(\xff\xd8\xff|\x89PNG|GIF8[79]a|RIFF....WEBP|....ftyp)`)

// decode undoes Content-Encoding, which servers send even when asked not to. It
// is often mislabelled ("UTF-8", or "gzip" on a plain file), so a body is
// decoded only if its bytes agree. The caller must call release, even after an error.
func (c *Client) decode(ctx context.Context, body io.Reader, encodings []string) (_ io.Reader, release func(), err error) {
	release = func() {}
	layers := strings.Split(strings.ToLower(strings.Join(encodings, ",")), ",")
	heavy := false
	for _, layer := range slices.Backward(layers[:min(len(layers), maxLayers)]) {
		switch layer = strings.TrimSpace(layer); layer {
		case "gzip", "x-gzip":
			body, err = gunzip(bufio.NewReader(body))
		case "deflate":
			body, err = inflate(bufio.NewReader(body))
		case "br", "zstd":
			if heavy {
				return nil, release, final(codeUnsupportedFormat, "the server compressed the file more than once with Brotli or Zstandard")
			}
			select {
			case <-ctx.Done():
				return nil, release, ctx.Err()
			case c.heavyDecoders <- struct{}{}:
				heavy, release = true, func() { <-c.heavyDecoders }
			}
			if layer == "br" {
				body = unbrotli(bufio.NewReader(body))
			} else {
				body, err = unzstd(bufio.NewReader(body))
			}
		}
		if err != nil {
			return nil, release, err
		}
	}
	return body, release, nil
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

func unbrotli(body *bufio.Reader) io.Reader {
	head, _ := body.Peek(12)
	latin1 := make([]rune, len(head))
	for i, c := range head {
		latin1[i] = rune(c)
	}
	if plainPicture.MatchString(string(latin1)) {
		return body
	}
	return brotli.NewReader(body)
}

func unzstd(body *bufio.Reader) (io.Reader, error) {
	var frame zstd.Header
	head, _ := body.Peek(zstd.HeaderMaxSize)
	if frame.Decode(head) != nil {
		return body, nil //nolint:nilerr // it is mislabelled
	}
	if frame.WindowSize > maxWindow || frame.SingleSegment && frame.FrameContentSize > maxWindow {
		return nil, final(codeUnsupportedFormat, "the server compressed the file with a Zstandard window over %d MiB", maxWindow>>20)
	}
	// With a concurrency of 1 the decoder starts no goroutine, and needs no Close.
	return zstd.NewReader(body, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxWindow))
}
