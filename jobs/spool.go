package jobs

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"os"
)

// spoolMemory is the size up to which making a temporary file would cost more than the download.
const spoolMemory = 256 << 10

// spool keeps and hashes what is written to it. Only its bytes go on, so what
// is promoted is what was hashed.
type spool struct {
	head []byte   // up to spoolMemory
	file *os.File // all of it, once it has outgrown that
	hash hash.Hash
	size int64
}

func newSpool() *spool { return &spool{hash: sha256.New()} }

func (s *spool) Write(data []byte) (int, error) {
	s.hash.Write(data)
	s.size += int64(len(data))
	if s.file == nil {
		if s.head = append(s.head, data...); len(s.head) <= spoolMemory {
			return len(data), nil
		}
		return len(data), s.spill()
	}
	return s.file.Write(data)
}

func (s *spool) spill() (err error) {
	if s.file, err = os.CreateTemp("", "picdock-"); err != nil {
		return fmt.Errorf("make temporary file: %w", err)
	}
	// With no name, it cannot outlive a worker that is killed.
	if err := os.Remove(s.file.Name()); err != nil {
		return err
	}
	_, err = s.file.Write(s.head)
	return err
}

func (s *spool) contents() io.ReadSeeker {
	if s.file == nil {
		return bytes.NewReader(s.head)
	}
	return s.file
}

func (s *spool) sha256() string { return hex.EncodeToString(s.hash.Sum(nil)) }

func (s *spool) Close() {
	if s.file != nil {
		s.file.Close()
	}
}
