package fetch

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// maxResumes bounds the requests for the rest of one file, each of which must
// bring some of it.
const maxResumes = 16

// receive copies the file that first brings to dst. If the body breaks off it
// asks for the rest, and takes that only if it is of the same version.
func (t *try) receive(ctx context.Context, first *answer, dst Destination) (Result, error) {
	result, version := t.describe(first), resumableVersion(first)
	var part byteRange // of a, once that is no longer first
	for a, resumes := first, 0; ; resumes++ {
		size, fault, err := t.copyBody(dst, a, result.Size)
		if err != nil {
			return Result{}, err
		}
		gained := size - result.Size
		result.Size = size
		switch {
		case a != first && size > part.last+1:
			return t.startOver(ctx, first.url, nil, dst, t.blame(ctx, a.url, errBadRange()))
		case fault == nil && (a == first || size == part.total):
			return result, nil
		case fault == nil: // the server caps its ranges
			fault = failing(codeIncompleteBody, "the server sent %d of the file's %d bytes", size, part.total)
		}
		failure := t.blame(a.ctx, a.url, fault)
		if ctx.Err() != nil || fault.Verdict != HostFailing {
			return Result{}, failure
		}
		if a.ProtoMajor == 2 {
			t.downloads.avoidHTTP2(a.url)
		}
		stalled := context.Cause(a.ctx) != context.Canceled //nolint:errorlint // a cause is never wrapped
		if version == "" || gained == 0 || resumes == maxResumes || stalled && gained < int64(slowestRate*t.stallTimeout.Seconds()) {
			if a.ProtoMajor == 2 && !stalled {
				return t.startOver(ctx, first.url, nil, dst, failure)
			}
			return Result{}, failure
		}

		a, err = t.send(ctx, first.url, http.Header{"Range": {fmt.Sprintf("bytes=%d-", size)}, "If-Range": {version}})
		if err != nil {
			return Result{}, err
		}
		var ok bool
		if part, ok = continues(a, first, size, part.total); ok {
			result.Unframed = false // the range gives the length
			continue
		}
		if a.StatusCode == http.StatusOK { // the file has changed, or the server has no ranges
			return t.startOver(ctx, first.url, a, dst, failure)
		}
		a.discard()
		if refusal := statusError(a.url, a.Response); refusal.Transient {
			return Result{}, t.blame(ctx, a.url, refusal)
		}
		return t.startOver(ctx, first.url, nil, dst, failure)
	}
}

// startOver receives the whole file anew, from whole or, if that is nil, from a
// new request. It does so once in a try, and after that gives failure.
func (t *try) startOver(ctx context.Context, u *URL, whole *answer, dst Destination, failure error) (Result, error) {
	err := failure
	if !t.restarted {
		t.restarted, err = true, dst.Reset()
	}
	if err != nil {
		if whole != nil {
			whole.close()
		}
		return Result{}, err
	}
	if whole == nil {
		if whole, err = t.send(ctx, u, nil); err != nil {
			return Result{}, err
		}
		if whole.StatusCode/100 != 2 && !statusError(u, whole.Response).Transient {
			// A link that works only once, say. A new try may be given a new one.
			whole.discard()
			return Result{}, failure
		}
	}
	if err := t.accept(ctx, whole, false); err != nil {
		return Result{}, err
	}
	return t.receive(ctx, whole, dst)
}

func errBadRange() *Error {
	return transient(codeIncompleteBody, "the server sent another part of the file than it announced")
}

// resumableVersion gives what If-Range can name a's version by, or "" if it
// cannot be told from other versions byte for byte.
func resumableVersion(a *answer) string {
	if isEncoded(a.Header) || strings.EqualFold(a.Header.Get("Accept-Ranges"), "none") {
		return ""
	}
	if etag := validator(a.Header, "Etag"); etag != "" {
		if strings.HasPrefix(etag, "W/") {
			return ""
		}
		return etag
	}
	// A file may change twice within the second that its date names.
	date := validator(a.Header, "Last-Modified")
	if modified, err := http.ParseTime(date); err == nil && serverTime(a.Header).Sub(modified) >= time.Second {
		return date
	}
	return ""
}

func isEncoded(header http.Header) bool {
	encoding := strings.Join(header.Values("Content-Encoding"), "")
	return encoding != "" && !strings.EqualFold(encoding, "identity")
}

// continues tells whether a brings first's version of the file from offset on.
// It does not rely on If-Range, which some servers ignore. total is the file's
// length if an earlier range gave it, or zero.
func continues(a, first *answer, offset, total int64) (byteRange, bool) {
	part, ok := contentRange(a.Response)
	date := first.Header.Get("Last-Modified")
	return part, ok && part.first == offset && !isEncoded(a.Header) &&
		part.total == cmp.Or(max(first.ContentLength, 0), total, part.total) &&
		a.Header.Get("Etag") == first.Header.Get("Etag") &&
		(a.Header.Get("Etag") != "" || cmp.Or(a.Header.Get("Last-Modified"), date) == date)
}

type byteRange struct{ first, last, total int64 }

func contentRange(resp *http.Response) (part byteRange, ok bool) {
	_, err := fmt.Sscanf(resp.Header.Get("Content-Range"), "bytes %d-%d/%d", &part.first, &part.last, &part.total)
	return part, err == nil && resp.StatusCode == http.StatusPartialContent && part.first <= part.last && part.last < part.total
}

// isPartial tells whether a server that was asked for no range left bytes out.
func isPartial(resp *http.Response) bool {
	if resp.StatusCode != http.StatusPartialContent {
		return false
	}
	part, ok := contentRange(resp)
	return !ok || part.first != 0 || part.last != part.total-1
}
