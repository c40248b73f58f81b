// Package spool holds a file on its way to the bucket, which must know a size
// beforehand: in memory while the process has room, and then on the disk.
package spool

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
)

const (
	// A temporary file costs a small file the most, so part of the memory is kept for those.
	smallFile      = 1 << 20
	memoryForAll   = 48 << 20
	memoryForLarge = 32 << 20

	chunkSize = 32 << 10
)

type chunk [chunkSize]byte

var (
	chunks = sync.Pool{New: func() any { return new(chunk) }}
	// held is the bytes that all Files have in memory.
	held atomic.Int64
)

// ErrTemporaryFile marks a fault of this machine, as opposed to one of whatever is being copied.
var ErrTemporaryFile = errors.New("cannot write a temporary file (check TMPDIR)")

// File keeps what is written to it until it is closed. The zero value is empty.
type File struct {
	// An HTTP client may still be reading after Close, when the chunks are another file's.
	mu     sync.RWMutex
	memory []*chunk
	disk   *os.File // has all of it, once it has outgrown the memory
	size   int64
	closes int
}

// Write implements io.Writer. Its errors wrap ErrTemporaryFile.
func (f *File) Write(data []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.disk == nil && fitsInMemory(f.size, len(data)) {
		f.writeToMemory(data)
	} else if err := f.writeToDisk(data); err != nil {
		return 0, fmt.Errorf("%w: %w", ErrTemporaryFile, err)
	}
	f.size += int64(len(data))
	return len(data), nil
}

func fitsInMemory(size int64, more int) bool {
	if size+int64(more) <= smallFile {
		return held.Load()+int64(more) <= memoryForAll
	}
	return held.Load()+int64(more) <= memoryForLarge
}

func (f *File) writeToMemory(data []byte) {
	for at := f.size % chunkSize; len(data) > 0; at = 0 {
		if at == 0 {
			f.memory = append(f.memory, chunks.Get().(*chunk))
			held.Add(chunkSize)
		}
		data = data[copy(f.memory[len(f.memory)-1][at:], data):]
	}
}

func (f *File) writeToDisk(data []byte) (err error) {
	if f.disk == nil {
		if f.disk, err = os.CreateTemp("", "picdock-"); err != nil {
			return err
		}
		// With no name, it cannot outlive a process that is killed.
		if err := os.Remove(f.disk.Name()); err != nil {
			return err
		}
		for i, chunk := range f.memory {
			if _, err := f.disk.Write(chunk[:min(chunkSize, f.size-int64(i)*chunkSize)]); err != nil {
				return err
			}
		}
		f.freeMemory()
	}
	_, err = f.disk.Write(data)
	return err
}

// Size is how many bytes have been written.
func (f *File) Size() int64 { return f.size }

// Reader reads the file from its start, and fails once it is closed.
func (f *File) Reader() *io.SectionReader {
	return io.NewSectionReader(contents{f, f.closes}, 0, f.size)
}

// contents is a File until its next Close. A SectionReader keeps reads within its size.
type contents struct {
	file   *File
	closes int
}

func (c contents) ReadAt(data []byte, offset int64) (n int, err error) {
	f := c.file
	f.mu.RLock()
	defer f.mu.RUnlock()
	if f.closes != c.closes {
		return 0, os.ErrClosed
	}
	if f.disk != nil {
		return f.disk.ReadAt(data, offset)
	}
	for n < len(data) {
		at := offset + int64(n)
		n += copy(data[n:], f.memory[at/chunkSize][at%chunkSize:])
	}
	return n, nil
}

// Bytes returns a copy of the whole file.
func (f *File) Bytes() ([]byte, error) {
	data := make([]byte, f.size)
	_, err := io.ReadFull(f.Reader(), data)
	return data, err
}

// Close frees the file, and leaves it empty.
func (f *File) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.disk != nil {
		f.disk.Close()
	}
	f.freeMemory()
	f.disk, f.size = nil, 0
	f.closes++
}

func (f *File) freeMemory() {
	for _, chunk := range f.memory {
		chunks.Put(chunk)
	}
	held.Add(-int64(len(f.memory)) * chunkSize)
	f.memory = nil
}
