package web

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Spooled is an uploaded body in a temporary file, which is gone once closed.
type Spooled struct {
	*os.File
	Size int64
}

// Spool reads up to most bytes of a request's body, since a bucket must know a size beforehand.
func Spool(body io.Reader, most int64) (*Spooled, error) {
	file, err := os.CreateTemp("", "picdock-")
	if err != nil {
		return nil, fmt.Errorf("make temporary file: %w", err)
	}
	var size int64
	if err = os.Remove(file.Name()); err == nil {
		size, err = io.Copy(file, io.LimitReader(body, most))
	}
	if err == nil {
		return &Spooled{file, size}, nil
	}
	file.Close()
	if _, ours := errors.AsType[*fs.PathError](err); ours {
		return nil, err
	}
	return nil, Invalid.Errorf("the body could not be read to its end")
}
