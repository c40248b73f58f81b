package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"sync"
	"time"
)

// A file is written aside, synced, renamed, and its folder synced. For small files
// those syncs cost more than all else, so files that are written at once share them.

const (
	largestShared = 1 << 20
	// fewestShared is the count from which syncing the whole file system pays, though that writes out others' files too.
	fewestShared = 6
	syncLinger   = 2 * time.Millisecond
)

// written is a whole temporary file, still open, and the key that it is to have.
type written struct {
	file *os.File
	key  string
}

func (d *disk) write(ctx context.Context, key string, body io.ReadSeeker, size int64) (err error) {
	if err := rewind(body, size); err != nil {
		return err
	}
	file, err := os.OpenFile(d.tempPath(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, file.Close()); err != nil {
			_ = os.Remove(file.Name())
		}
	}()
	copied, err := io.Copy(file, body)
	switch {
	case err != nil:
		return err
	case copied != size:
		return fmt.Errorf("the body gave %d bytes, not %d", copied, size)
	case size > largestShared || !d.syncsWhole:
		return d.publishOne(written{file, key})
	}
	// The file must stay open until its turn is over.
	ownErr, err := d.publishing.Do(context.WithoutCancel(ctx), written{file, key}, syncLinger)
	return errors.Join(ownErr, err)
}

func (d *disk) publishOne(w written) error {
	if err := w.file.Sync(); err != nil {
		return err
	}
	return d.publish(os.Rename, w.file.Name(), w.key)
}

// publishAll is publishOne for each file.
func (d *disk) publishAll(files []written) []error {
	errs := make([]error, len(files))
	if len(files) < fewestShared {
		var each sync.WaitGroup
		for i, w := range files {
			each.Go(func() { errs[i] = d.publishOne(w) })
		}
		each.Wait()
		return errs
	}
	err := syncFileSystem(d.path(tempFolder))
	for i, w := range files {
		if errs[i] = errors.Join(err, writebackError(w.file)); errs[i] == nil {
			errs[i] = d.name(os.Rename, w.file.Name(), w.key)
		}
	}
	err = syncFileSystem(d.path(tempFolder))
	for i := range errs {
		errs[i] = errors.Join(errs[i], err)
	}
	return errs
}

// publish is name, made durable.
func (d *disk) publish(how func(source, target string) error, source, key string) error {
	if err := d.name(how, source, key); err != nil {
		return err
	}
	return syncFolder(d.path(path.Dir(key)))
}

// name gives the file at source the name key, by rename or link. Folders are made only when found missing, which is rare.
func (d *disk) name(how func(source, target string) error, source, key string) error {
	err := how(source, d.path(key))
	if errors.Is(err, fs.ErrNotExist) {
		if err = d.makeFolder(path.Dir(key)); err == nil {
			err = how(source, d.path(key))
		}
	}
	return err
}

// makeFolder is os.MkdirAll made durable, and stops short of the root.
func (d *disk) makeFolder(folder string) error {
	if folder == "." {
		return nil
	}
	parent := path.Dir(folder)
	if err := d.makeFolder(parent); err != nil {
		return err
	}
	err := os.Mkdir(d.path(folder), 0o750)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return syncFolder(d.path(parent))
}

func syncFolder(name string) error {
	folder, err := os.Open(name)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}
