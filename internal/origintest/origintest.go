// Package origintest plays web servers that misbehave as real ones do. All of
// them listen on loopback.
package origintest

import (
	"bytes"
	"io"
	"net/http"
	"time"
)

// Raw answers with exactly these bytes, and closes the connection.
func Raw(answer string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = io.WriteString(conn, answer)
			conn.Close()
		}
	}
}

// Versioned serves file with an ETag, and honours ranges and conditions.
func Versioned(etag string, file []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Etag", etag)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(file))
	}
}

// BreakAfter cuts off each of next's answers that is longer than limit bytes.
func BreakAfter(limit int, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { next(&breakingWriter{w, limit}, r) }
}

type breakingWriter struct {
	http.ResponseWriter
	left int
}

func (w *breakingWriter) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p[:min(len(p), w.left)])
	if w.left -= len(p); w.left < 0 {
		_ = http.NewResponseController(w.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

// ResetHTTP2 resets every HTTP/2 stream, and leaves HTTP/1.1 to next.
func ResetHTTP2(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor == 2 {
			panic(http.ErrAbortHandler)
		}
		next(w, r)
	}
}
