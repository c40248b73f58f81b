package web

import (
	"fmt"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/objects"
)

// NoStore is the Cache-Control of what a cache must not outlive the right to see.
const NoStore = "private, no-store"

// Object is a picture in the bucket, and how to serve it.
type Object struct {
	Key          string
	Format       imaging.Format
	CacheControl string
	ETag         string // optional, with its quotes
	FileName     string // optional: what a browser saves it as
}

// ServeObject serves a picture whose key ends in its blob's hash.
func ServeObject(w http.ResponseWriter, r *http.Request, bucket objects.Bucket, key string, format imaging.Format, cacheControl string) error {
	return Object{Key: key, Format: format, CacheControl: cacheControl, ETag: fmt.Sprintf(`"%.32s"`, path.Base(key))}.Serve(w, r, bucket)
}

// Serve answers with the object, or a range of it. A client that has it already costs no call to the
// bucket. If it fails, it has left the response untouched.
func (o Object) Serve(w http.ResponseWriter, r *http.Request, bucket objects.Bucket) error {
	header := w.Header()
	if o.isHeldBy(r) {
		o.setCaching(header)
		w.WriteHeader(http.StatusNotModified)
		return nil
	}
	body, _, err := bucket.Open(r.Context(), o.Key)
	if err != nil {
		return fmt.Errorf("serve picture: %w", err)
	}
	defer body.Close()
	o.setCaching(header)
	header.Set("Content-Type", o.Format.MIME())
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; sandbox")
	if o.FileName != "" {
		header.Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": o.FileName}))
	}
	http.ServeContent(w, r, "", time.Time{}, body)
	return nil
}

// isHeldBy also takes a tag that a proxy has made weak.
func (o Object) isHeldBy(r *http.Request) bool {
	for tag := range strings.SplitSeq(r.Header.Get("If-None-Match"), ",") {
		if o.ETag != "" && strings.TrimPrefix(strings.TrimSpace(tag), "W/") == o.ETag {
			return true
		}
	}
	return false
}

func (o Object) setCaching(header http.Header) {
	header.Set("Cache-Control", o.CacheControl)
	if o.ETag != "" {
		header.Set("ETag", o.ETag)
	}
}
