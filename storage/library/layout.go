package library

import (
	"fmt"
	"path"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

// The passing folders of the bucket.
const (
	StagingPrefix = "staging/" // what clients upload
	WorkPrefix    = "work/"    // hashed bytes on their way in, out of clients' reach
)

// Folder is a permanent folder of the bucket, with one object for each blob.
// What a release stored stays where it is.
type Folder string

// The permanent folders.
const (
	Originals  Folder = "originals/" // byte for byte
	Thumbs     Folder = "thumbs/"
	Previews   Folder = "previews/"
	Likenesses Folder = "likenesses/" // full size and upright, only for faces' photos
)

// PermanentFolders lists every Folder.
func PermanentFolders() []Folder { return []Folder{Originals, Thumbs, Previews, Likenesses} }

// Key names a blob's object. The two-letter level keeps a disk's folders small.
func (f Folder) Key(sha256 string) string { return string(f) + sha256[:2] + "/" + sha256 }

// SHA256Of returns the hash that a Key was made from.
func (f Folder) SHA256Of(key string) (sha256 string, ok bool) {
	sha256 = path.Base(key)
	return sha256, IsSHA256(sha256) && f.Key(sha256) == key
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

// IsSHA256 reports whether text is a SHA-256 in lower-case hex.
func IsSHA256(text string) bool {
	return len(text) == 64 && strings.Trim(text, "0123456789abcdef") == ""
}
