package objects

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/picdock/picdock/storage/group"
)

const (
	// tempFolder holds files until they are whole. It is inside the bucket so
	// that a rename never crosses file systems.
	tempFolder = ".tmp"

	// abandonedAfter is the age at which a temporary file cannot belong to a
	// write in progress, in this process or another.
	abandonedAfter = time.Hour
)

// disk keeps each object in the file that its key names. A file is never
// changed once it has that name, which is what makes hard links safe.
type disk struct {
	root       string
	lastTidied atomic.Int64 // Unix seconds
	syncsWhole bool         // see syncFileSystem
	publishing *group.Group[written, error]
}

func openDisk(root string) (*disk, error) {
	d := &disk{root: filepath.Clean(root)}
	d.publishing = group.New(func(_ context.Context, files []written) ([]error, error) { return d.publishAll(files), nil })
	if err := os.MkdirAll(d.path(tempFolder), 0o750); err != nil {
		return nil, fmt.Errorf("the bucket's folder cannot be made; name one that this user may write to: %w", err)
	}
	d.syncsWhole = canSyncFileSystem(d.root)
	d.tidy()
	return d, nil
}

func (d *disk) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if err := errors.Join(ctx.Err(), checkKeys(key)); err != nil {
		return err
	}
	d.tidy()
	if err := d.write(ctx, key, body, size); err != nil {
		return fmt.Errorf("put %s: %w", key, err)
	}
	return nil
}

func (d *disk) Open(ctx context.Context, key string) (io.ReadSeekCloser, Info, error) {
	if err := errors.Join(ctx.Err(), checkKeys(key)); err != nil {
		return nil, Info{}, err
	}
	file, err := os.Open(d.path(key))
	if err != nil {
		return nil, Info{}, fmt.Errorf("open %s: %w", key, d.explain(err))
	}
	stat, err := file.Stat()
	if err == nil && stat.IsDir() {
		err = ErrNotFound
	}
	if err != nil {
		file.Close()
		return nil, Info{}, fmt.Errorf("open %s: %w", key, err)
	}
	return file, Info{Key: key, Size: stat.Size(), Modified: stat.ModTime()}, nil
}

func (d *disk) Copy(ctx context.Context, from, to string) error {
	if err := errors.Join(ctx.Err(), checkKeys(from, to)); err != nil {
		return err
	}
	if d.link(from, to) == nil {
		return nil
	}
	// Some file systems have no hard links. Any other fault shows again here.
	body, info, err := d.Open(ctx, from)
	if err != nil {
		return err
	}
	defer body.Close()
	return d.Put(ctx, to, body, info.Size)
}

func (d *disk) link(from, to string) error {
	// A link shares its source's time, and sweeps must see a copy as new.
	if err := os.Chtimes(d.path(from), time.Time{}, time.Now()); err != nil {
		return err
	}
	err := d.publish(os.Link, d.path(from), to)
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	temp := d.tempPath()
	if err := os.Link(d.path(from), temp); err != nil {
		return err
	}
	defer os.Remove(temp) // a rename between two links to one file keeps both
	return d.publish(os.Rename, temp, to)
}

func (d *disk) Delete(ctx context.Context, keys ...string) error {
	if err := errors.Join(ctx.Err(), checkKeys(keys...)); err != nil {
		return err
	}
	var kept KeptError
	for _, key := range keys {
		// Unlink, unlike os.Remove, leaves a folder that a Put is about to use.
		err := syscall.Unlink(d.path(key))
		if err != nil && !errors.Is(d.explain(err), ErrNotFound) {
			kept.add(d.explain(err), key)
		}
	}
	return kept.orNil()
}

func (d *disk) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		d.walk(ctx, "", prefix, yield)
	}
}

// walk yields the objects under folder, which is empty or ends in a slash, and
// reports whether to go on.
func (d *disk) walk(ctx context.Context, folder, prefix string, yield func(Info, error) bool) bool {
	fail := func(err error) bool {
		yield(Info{}, fmt.Errorf("list %s: %w", prefix, err))
		return false
	}
	entries, err := os.ReadDir(d.path(folder))
	if err != nil && !errors.Is(d.explain(err), ErrNotFound) {
		return fail(err)
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(keyPart(a), keyPart(b)) })
	for _, entry := range entries {
		if err := ctx.Err(); err != nil {
			return fail(err)
		}
		key := folder + keyPart(entry)
		switch {
		case strings.HasPrefix(entry.Name(), "."), key == "lost+found/":
		case entry.IsDir():
			overlaps := strings.HasPrefix(key, prefix) || strings.HasPrefix(prefix, key)
			if overlaps && !d.walk(ctx, key, prefix, yield) {
				return false
			}
		case strings.HasPrefix(key, prefix):
			stat, err := entry.Info()
			if errors.Is(err, fs.ErrNotExist) {
				continue // deleted since the folder was read
			}
			if err != nil {
				return fail(err)
			}
			if !yield(Info{Key: key, Size: stat.Size(), Modified: stat.ModTime()}, nil) {
				return false
			}
		}
	}
	return true
}

// keyPart is an entry as it reads in a key, where "a.jpg" sorts before "a/".
func keyPart(entry fs.DirEntry) string {
	if entry.IsDir() {
		return entry.Name() + "/"
	}
	return entry.Name()
}

func (d *disk) PresignPut(context.Context, string, int64, time.Duration) (string, error) {
	return "", errors.ErrUnsupported
}

func (d *disk) Ping(context.Context) error {
	if _, err := os.Stat(d.path(tempFolder)); err != nil {
		return fmt.Errorf("%w: its folder is gone or unreadable: %w", ErrUnavailable, err)
	}
	return nil
}

func (d *disk) path(key string) string { return d.root + "/" + key }

func (d *disk) tempPath() string { return d.path(tempFolder + "/" + rand.Text()) }

// explain turns a missing file into ErrNotFound, unless the whole bucket is
// missing: an unmounted volume is an outage, and says nothing about an object.
func (d *disk) explain(err error) error {
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		return err
	}
	if err := d.Ping(context.Background()); err != nil {
		return err
	}
	return ErrNotFound
}

// tidy removes the temporary files that killed processes left. It runs at most
// once in abandonedAfter, and what it cannot remove waits for the next time.
func (d *disk) tidy() {
	now, last := time.Now(), d.lastTidied.Load()
	if now.Sub(time.Unix(last, 0)) < abandonedAfter || !d.lastTidied.CompareAndSwap(last, now.Unix()) {
		return
	}
	entries, _ := os.ReadDir(d.path(tempFolder))
	for _, entry := range entries {
		if stat, err := entry.Info(); err == nil && now.Sub(stat.ModTime()) > abandonedAfter {
			_ = os.Remove(d.path(tempFolder + "/" + entry.Name()))
		}
	}
}
