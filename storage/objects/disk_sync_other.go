//go:build !linux

package objects

import (
	"errors"
	"os"
)

func canSyncFileSystem(string) bool { return false }

func syncFileSystem(string) error { return errors.ErrUnsupported }

func writebackError(*os.File) error { return errors.ErrUnsupported }
