package jobs

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"strings"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/spool"
)

// olderHashes are what a list may name beside SHA-256.
var olderHashes = map[string]func() hash.Hash{"md5": md5.New, "sha1": sha1.New}

// incoming keeps and hashes a file as it arrives. Only these bytes go on, so
// what is promoted is what was hashed.
type incoming struct {
	spool.File
	hash     hash.Hash
	checksum string // that it must have, if not empty
}

func newIncoming(checksum string) *incoming { return &incoming{hash: sha256.New(), checksum: checksum} }

func (in *incoming) Reset() error {
	in.Close()
	in.hash.Reset()
	return nil
}

func (in *incoming) Write(data []byte) (int, error) {
	in.hash.Write(data)
	return in.File.Write(data)
}

func (in *incoming) sha256() string { return hex.EncodeToString(in.hash.Sum(nil)) }

// sniff refuses a file that does not begin as a picture does.
func (in *incoming) sniff() error {
	head := make([]byte, min(in.Size(), imaging.SniffLength))
	if _, err := io.ReadFull(in.Reader(), head); err != nil {
		return err
	}
	_, err := imaging.Sniff(head)
	return err
}

// verify refuses a file that is no picture, or lacks its checksum.
func (in *incoming) verify() error {
	if err := in.sniff(); err != nil || in.checksum == "" {
		return err
	}
	algorithm, _, _ := strings.Cut(in.checksum, ":")
	sum := in.hash
	if newHash, ok := olderHashes[algorithm]; ok {
		sum = newHash()
		if _, err := io.Copy(sum, in.Reader()); err != nil {
			return err
		}
	}
	if actual := algorithm + ":" + hex.EncodeToString(sum.Sum(nil)); actual != in.checksum {
		return &fault{ingest.CodeHashMismatch, fmt.Sprintf("the file's checksum is %s, not %s", actual, in.checksum)}
	}
	return nil
}
