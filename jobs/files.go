package jobs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// errAltered means that an object is not the file that its key names.
var errAltered = errors.New("its bytes have changed in the bucket")

func isLost(err error) bool { return errors.Is(err, objects.ErrNotFound) || errors.Is(err, errAltered) }

// fileMemory is how many bytes of large files a worker holds at once, beside what decoding them takes.
func (cfg Config) fileMemory() int64 { return max(cfg.Limits.DecodeMemory/4, largeFile) }

// isHeavy reports whether a few such files would take all of that.
func (w *Worker) isHeavy(file ingest.File) bool {
	return file.Size > max(w.cfg.fileMemory()/4, largeFile)
}

// decodeObject reads a file from the bucket, checks it against its hash and passes it
// to decode, which must not keep it. An error that isLost means that it is not there whole.
func (w *Worker) decodeObject(ctx context.Context, key string, file ingest.File, decode func(original []byte) error) error {
	// Small files are bounded by the number of jobs, and never wait for large ones.
	if file.Size >= largeFile {
		share := min(file.Size, w.cfg.fileMemory())
		if err := w.fileBytes.Acquire(ctx, share); err != nil {
			return err
		}
		defer w.fileBytes.Release(share)
		if w.isHeavy(file) {
			defer debug.FreeOSMemory() // or the next file would lie beside this one's garbage
		}
	}
	original, giveBack := borrowBuffer(file.Size)
	defer giveBack()
	if err := w.readFile(ctx, key, file, original); err != nil {
		return err
	}
	return w.guardDecode(ctx, file, func() error { return decode(original) })
}

// decodeOriginal is decodeObject for a stored file, which it marks as damaged if it is.
func (w *Worker) decodeOriginal(ctx context.Context, file ingest.File, decode func(original []byte) error) error {
	err := w.decodeObject(ctx, library.Originals.Key(file.SHA256), file, decode)
	if isLost(err) {
		if err := w.markDamaged(ctx, file.SHA256, err); err != nil {
			return err
		}
	}
	return err
}

func fileOf(blob library.Blob) ingest.File { return ingest.File{SHA256: blob.SHA256, Size: blob.Size} }

// photoBuffers spare the collector and the kernel a few fresh megabytes for each camera photo.
var photoBuffers = sync.Pool{New: func() any { return new([]byte) }}

const largestKeptBuffer = 16 << 20

func borrowBuffer(size int64) (buffer []byte, giveBack func()) {
	if size > largestKeptBuffer {
		return make([]byte, size), func() {}
	}
	kept := photoBuffers.Get().(*[]byte)
	if int64(cap(*kept)) < size {
		*kept = make([]byte, size)
	}
	return (*kept)[:size:size], func() { photoBuffers.Put(kept) }
}

func (w *Worker) readFile(ctx context.Context, key string, file ingest.File, into []byte) error {
	body, err := w.openFile(ctx, key, file)
	if err != nil {
		return err
	}
	defer body.Close()
	if _, err := io.ReadFull(body, into); err != nil {
		return fmt.Errorf("read %s: %w", key, err)
	}
	if sum := sha256.Sum256(into); hex.EncodeToString(sum[:]) != file.SHA256 {
		return fmt.Errorf("%s: %w", key, errAltered)
	}
	return nil
}

// verifyObject is readFile for a caller that does not need the bytes.
func (w *Worker) verifyObject(ctx context.Context, key string, file ingest.File) error {
	body, err := w.openFile(ctx, key, file)
	if err != nil {
		return err
	}
	defer body.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, body); err != nil {
		return fmt.Errorf("read %s: %w", key, err)
	}
	if hex.EncodeToString(hash.Sum(nil)) != file.SHA256 {
		return fmt.Errorf("%s: %w", key, errAltered)
	}
	return nil
}

func (w *Worker) openFile(ctx context.Context, key string, file ingest.File) (io.ReadCloser, error) {
	body, info, err := w.bucket.Open(ctx, key)
	if err == nil && info.Size != file.Size {
		body.Close()
		return nil, fmt.Errorf("%s: %w", key, errAltered)
	}
	return body, err
}

// lookForOriginal is a cheap check that a file's original is in the bucket, with its size.
func lookForOriginal(ctx context.Context, bucket objects.Bucket, file ingest.File) error {
	key := library.Originals.Key(file.SHA256)
	size, err := objects.Size(ctx, bucket, key)
	if err == nil && size != file.Size {
		return fmt.Errorf("%s: %w", key, errAltered)
	}
	return err
}
