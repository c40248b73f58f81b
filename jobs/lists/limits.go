package lists

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/gzip"
)

const (
	defaultMaxBytes = 2 << 30

	// A packed list may expand to freeExpansion, or to maxExpansion times its
	// size if that is more. Real lists pack to between a third and a fiftieth.
	freeExpansion = 64 << 20
	maxExpansion  = 250

	// maxRowBytes bounds a line, a JSON entry or an item of a feed, which must fit in memory.
	maxRowBytes = 32 << 20

	scratchInMemory = 8 << 20
)

var errLongRow = fmt.Errorf("one row of the list is over the limit of %s", byteSize(maxRowBytes))

func (r *reader) tooLong() error {
	return fmt.Errorf("the list is over the limit of %s", byteSize(r.opts.MaxBytes))
}

// expansionLimit returns how far a packed file of this size may expand, and the error for more.
func (r *reader) expansionLimit(size int64) (int64, error) {
	limit := min(r.opts.MaxBytes, max(freeExpansion, maxExpansion*size))
	return limit, fmt.Errorf("it expands past the limit of %s for a file of its size; save it as plain CSV, or in parts", byteSize(limit))
}

func byteSize(n int64) string {
	switch {
	case n%(1<<30) == 0:
		return fmt.Sprintf("%d GiB", n>>30)
	case n >= 1<<20:
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

// readGzip unpacks twice. The first time only measures, which is many times
// quicker than reading rows, so that a file past the limit is refused at once.
func (r *reader) readGzip(file io.ReaderAt, size int64) error {
	if r.gzipped {
		return errors.New("this is a gzip file inside another; unpack it first")
	}
	r.gzipped = true
	limit, tooLarge := r.expansionLimit(size)
	unpacked, err := gzip.NewReader(io.NewSectionReader(file, 0, size))
	if err == nil {
		_, err = io.Copy(io.Discard, &limitedReader{unpacked, limit, tooLarge})
	}
	if errors.Is(err, tooLarge) {
		return err
	}
	if err == nil {
		err = unpacked.Reset(io.NewSectionReader(file, 0, size))
	}
	if err != nil {
		return fmt.Errorf("the gzip file is damaged or cut short: %w", err)
	}
	r.opts.MaxBytes = limit // so that a workbook inside does not expand as far again
	return r.read(unpacked)
}

// limitedReader fails once more than left bytes have come, where io.LimitReader would end in silence.
type limitedReader struct {
	in   io.Reader
	left int64
	err  error
}

func (l *limitedReader) Read(p []byte) (int, error) {
	if l.left < 0 {
		return 0, l.err
	}
	n, err := l.in.Read(p)
	if l.left -= int64(n); l.left < 0 {
		return 0, l.err
	}
	return n, err
}

// scratch holds bytes for random access: in memory while they are few, then in a temporary file.
type scratch struct {
	buffer []byte // what follows the file's bytes
	file   *os.File
	filed  int64
}

func (s *scratch) Write(p []byte) (int, error) {
	if len(s.buffer)+len(p) > scratchInMemory {
		if err := s.flush(); err != nil {
			return 0, err
		}
	}
	s.buffer = append(s.buffer, p...)
	return len(p), nil
}

func (s *scratch) flush() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "picdock-list-"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // where open files can be removed, a kill then leaves nothing
	}
	n, err := s.file.Write(s.buffer)
	s.buffer, s.filed = s.buffer[:0], s.filed+int64(n)
	return err
}

func (s *scratch) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < s.filed && s.file != nil {
		if n, err = s.file.ReadAt(p[:min(int64(len(p)), s.filed-offset)], offset); err != nil || n == len(p) {
			return n, err
		}
	}
	more, err := bytes.NewReader(s.buffer).ReadAt(p[n:], offset+int64(n)-s.filed)
	return n + more, err
}

func (s *scratch) Close() {
	if s.file != nil {
		s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}
