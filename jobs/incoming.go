package jobs

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/spool"
)

// incoming keeps and hashes a file as it arrives. Only these bytes go on, so
// what is promoted is what was hashed.
type incoming struct {
	spool.File
	hash hash.Hash
}

func newIncoming() *incoming { return &incoming{hash: sha256.New()} }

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
