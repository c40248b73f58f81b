// Package spool holds a file on its way to the bucket, which must know a size
// beforehand: in memory while it is small, and then on the disk.
package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
)

// A temporary file costs more than a small file does, so those stay in memory while the process has room.
const (
	mostInMemory = 1 << 20
	allInMemory  = 48 << 20
)

// held is the bytes that all Files have in memory.
var held atomic.Int64

// ErrTemporaryFile marks a fault of this machine, as opposed to one of whatever is being copied.
var ErrTemporaryFile = errors.New("cannot write a temporary file (check TMPDIR)")

// File keeps what is written to it until it is closed. The zero value is empty.
type File struct {
	memory []byte
	disk   *os.File // has all of it, once it has outgrown the memory
	size   int64
}

// Write implements io.Writer. Its errors wrap ErrTemporaryFile.
func (f *File) Write(data []byte) (int, error) {
	if f.disk == nil && len(f.memory)+len(data) <= mostInMemory && held.Load() < allInMemory {
		before := cap(f.memory)
		f.memory = append(f.memory, data...)
		held.Add(int64(cap(f.memory) - before))
	} else if err := f.writeToDisk(data); err != nil {
		return 0, fmt.Errorf("%w: %w", ErrTemporaryFile, err)
	}
	f.size += int64(len(data))
	return len(data), nil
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
		if _, err := f.disk.Write(f.memory); err != nil {
			return err
		}
		f.freeMemory()
	}
	_, err = f.disk.Write(data)
	return err
}

// Size is how many bytes have been written.
func (f *File) Size() int64 { return f.size }

// Reader reads the file from its start.
func (f *File) Reader() *io.SectionReader {
	if f.disk == nil {
		return io.NewSectionReader(bytes.NewReader(f.memory), 0, f.size)
	}
	return io.NewSectionReader(f.disk, 0, f.size)
}

// Bytes returns the whole file, which the caller must not change.
func (f *File) Bytes() ([]byte, error) {
	if f.disk == nil {
		return f.memory, nil
	}
	data := make([]byte, f.size)
	_, err := f.disk.ReadAt(data, 0)
	return data, err
}

// Close frees the file, and leaves it empty.
func (f *File) Close() {
	if f.disk != nil {
		f.disk.Close()
	}
	f.freeMemory()
	*f = File{}
}

func (f *File) freeMemory() {
	held.Add(-int64(cap(f.memory)))
	f.memory = nil
}
