package web

import (
	"fmt"
	"net/http"
	"path"
	"time"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/objects"
)

// NoStore is the Cache-Control of what a cache must not outlive the right to see.
const NoStore = "private, no-store"

// ServeObject answers with a picture from the bucket, with ranges and an ETag.
func ServeObject(w http.ResponseWriter, r *http.Request, bucket objects.Bucket, key string, format imaging.Format, cacheControl string) error {
	body, info, err := bucket.Open(r.Context(), key)
	if err != nil {
		return fmt.Errorf("serve picture: %w", err)
	}
	defer body.Close()
	header := w.Header()
	header.Set("Content-Type", format.MIME())
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; sandbox")
	// A key ends in a hash. A repaired rendition may differ from the first, so its size is in the tag too.
	header.Set("ETag", fmt.Sprintf(`"%.32s-%d"`, path.Base(key), info.Size))
	header.Set("Cache-Control", cacheControl)
	http.ServeContent(w, r, "", time.Time{}, body)
	return nil
}
