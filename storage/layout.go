package storage

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

// The folders of the bucket. What a release stored stays where it is.
const (
	StagingPrefix  = "staging/" // what clients upload
	WorkPrefix     = "work/"    // hashed bytes on their way in, out of clients' reach
	originalPrefix = "originals/"
	thumbPrefix    = "thumbs/"
	previewPrefix  = "previews/"
	likenessPrefix = "likenesses/"
)

// PermanentPrefixes lists the folders whose objects belong to blobs.
func PermanentPrefixes() []string {
	return []string{originalPrefix, thumbPrefix, previewPrefix, likenessPrefix}
}

// NewStagingKey returns an unguessable key for a client to upload to.
func NewStagingKey(ext string) string { return StagingPrefix + uuid.NewString() + "." + ext }

// WorkKey holds an ingest's bytes between steps. The hash is in the key because
// two runs of one download may see different bytes.
func WorkKey(ingestID int64, sha256 string) string {
	return fmt.Sprintf("%s%d-%s", WorkPrefix, ingestID, sha256)
}

// WorkKeyIngest returns the ingest that a WorkKey belongs to, or zero.
func WorkKeyIngest(key string) int64 {
	digits, _, _ := strings.Cut(strings.TrimPrefix(key, WorkPrefix), "-")
	id, _ := strconv.ParseInt(digits, 10, 64)
	return id
}

// OriginalKey holds a blob's file, byte for byte.
func OriginalKey(sha256 string) string { return permanentKey(originalPrefix, sha256) }

// ThumbKey holds a blob's thumbnail.
func ThumbKey(sha256 string) string { return permanentKey(thumbPrefix, sha256) }

// PreviewKey holds a blob's preview.
func PreviewKey(sha256 string) string { return permanentKey(previewPrefix, sha256) }

// LikenessKey holds the full-size upright copy of a blob that is a face's photo.
func LikenessKey(sha256 string) string { return permanentKey(likenessPrefix, sha256) }

// BlobKeys lists every object that a blob may have.
func BlobKeys(sha256 string) []string {
	return []string{OriginalKey(sha256), ThumbKey(sha256), PreviewKey(sha256), LikenessKey(sha256)}
}

// IsSHA256 reports whether text is a SHA-256 in lower-case hex.
func IsSHA256(text string) bool {
	return len(text) == 64 && strings.Trim(text, "0123456789abcdef") == ""
}

// The two-letter level keeps a disk's folders small.
func permanentKey(prefix, sha256 string) string { return prefix + sha256[:2] + "/" + sha256 }
