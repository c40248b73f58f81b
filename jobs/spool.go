package jobs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"os"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage"
)

// spool is a temporary file that hashes what is written to it. Only its bytes
// go on, so what is promoted is what was hashed.
type spool struct {
	file *os.File
	hash hash.Hash
	size int64
}

func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "picdock-")
	if err != nil {
		return nil, fmt.Errorf("make temporary file: %w", err)
	}
	// With no name, it cannot outlive a worker that is killed.
	if err := os.Remove(file.Name()); err != nil {
		file.Close()
		return nil, err
	}
	return &spool{file: file, hash: sha256.New()}, nil
}

func (s *spool) Write(data []byte) (int, error) {
	s.hash.Write(data)
	s.size += int64(len(data))
	return s.file.Write(data)
}

func (s *spool) Close() error { return s.file.Close() }

func (s *spool) sha256() string { return hex.EncodeToString(s.hash.Sum(nil)) }

// receive takes a whole file in. A known one ends here, with no decode and no
// write to the bucket; a new one is put under work/ for render.
func (w *Worker) receive(ctx context.Context, t *task, s *spool, name string) error {
	t.File = storage.File{SHA256: s.sha256(), Size: s.size, Name: name}
	head := make([]byte, min(s.size, imaging.SniffLength))
	if _, err := s.file.ReadAt(head, 0); err != nil && err != io.EOF {
		return err
	}
	if _, err := imaging.Sniff(head); err != nil {
		return err
	}
	// Asked first: the key may be spent because another item has just stored these bytes.
	canPay, err := w.store.CanPay(ctx, t.KeyID, w.cfg.Price)
	if err != nil {
		return err
	}
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	if !canPay {
		return new(fault(storage.OutOfBudget()))
	}
	if err := w.bucket.Put(ctx, storage.WorkKey(t.ID, t.File.SHA256), s.file, s.size); err != nil {
		return err
	}
	return w.store.Received(ctx, t.Ingest, w.queue)
}
