package export

import (
	"cmp"
	"crypto/rand"
	"errors"
	"os"
	"path"
	"syscall"
)

const (
	// workFolder holds what is not finished. It is gone when an export has ended.
	workFolder = ".picdock-export"
	// partsFolder holds the files that are being written.
	partsFolder = workFolder + "/parts"
)

// folder is where one export at a time writes.
type folder struct {
	*os.Root
	lock *os.File
}

func openFolder(dir string) (*folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	f := &folder{Root: root}
	// A network share may have no locks, which is no reason to refuse it.
	if f.lock, err = root.Open("."); err == nil && errors.Is(syscall.Flock(int(f.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		err = errors.New("another export is writing to " + dir)
	}
	if err == nil {
		err = cmp.Or(root.RemoveAll(partsFolder), root.MkdirAll(partsFolder, 0o777))
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *folder) close() {
	if f != nil {
		f.lock.Close()
		f.Close()
	}
}

// write makes a file that is whole or absent, whenever the process or the machine stops.
func (f *folder) write(name string, fill func(*os.File) error) error {
	part := path.Join(partsFolder, rand.Text())
	file, err := f.Create(part)
	if err != nil {
		return err
	}
	if err = fill(file); err == nil {
		err = file.Sync()
	}
	if err = cmp.Or(err, file.Close()); err == nil {
		err = f.Rename(part, name)
	}
	if err != nil {
		_ = f.Remove(part) // or the next run does
	}
	return err
}

// hash fails for what is no plain file, such as a link.
func (f *folder) hash(name string) (string, error) {
	if stat, err := f.Lstat(name); err != nil || !stat.Mode().IsRegular() || stat.Size() == 0 {
		return "", cmp.Or(err, os.ErrInvalid)
	}
	file, err := f.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return hashOf(file)
}
