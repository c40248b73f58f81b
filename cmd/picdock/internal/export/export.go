// Package export saves a server's pictures in a folder, as files or as WebDataset shards.
//
// Every file is written aside and renamed once it is whole, so an export can be killed
// at any moment and run again. All writes go through an os.Root, which no name can leave.
package export

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
)

// ErrFolder is wrapped by the error for a folder that cannot take this export.
var ErrFolder = errors.New("cannot export to this folder")

var errWrongHash = errors.New("what the server sent is not the file that it stored; picdock fsck --verify checks its bucket")

// Export says what to save, and where.
type Export struct {
	Server    *client.Client
	Dir       string
	Selection url.Values // the parameters of the list of pictures
	Rendition string     // original, preview or thumbnail
	Parallel  int

	// OnStart hears how many pictures there are.
	OnStart func(total int)
	// OnFile hears, concurrently, what became of each. Its error ends the export.
	OnFile func(File) error
}

// File is what became of one picture.
type File struct {
	Picture client.Picture
	// Name is its file in the folder, or its shard.
	Name string
	// SHA256 is of the bytes that were saved.
	SHA256 string
	// Kept says that an earlier run had saved it.
	Kept bool
	Err  error
}

// layout is one way of arranging pictures in a folder.
type layout interface {
	add(context.Context, []client.Picture) error
	finish(context.Context) error
}

// run touches the folder only once the server has accepted the selection.
func (e Export) run(ctx context.Context, open func(*folder) (layout, error)) error {
	var dir *folder
	var out layout
	defer func() { dir.close() }()
	err := e.Server.EachPage(ctx, e.Selection, func(pictures []client.Picture, total int) (err error) {
		if dir == nil {
			if dir, err = openFolder(e.Dir); err == nil {
				out, err = open(dir)
			}
			if err != nil {
				return fmt.Errorf("%w: %w", ErrFolder, err)
			}
			e.OnStart(total)
		}
		return out.add(ctx, pictures)
	})
	if err == nil {
		err = out.finish(ctx)
	}
	if err != nil {
		return err
	}
	return dir.RemoveAll(workFolder)
}

// saveAll saves pictures under the paths that place gives them, and returns those that succeeded, in order.
func (e Export) saveAll(ctx context.Context, dir *folder, pictures []client.Picture, place func(client.Picture, media) string, report func(File) error) ([]File, error) {
	files := make([]File, len(pictures))
	downloads, running := errgroup.WithContext(ctx)
	downloads.SetLimit(e.Parallel)
	for i, picture := range pictures {
		downloads.Go(func() error {
			m := mediaOf(picture, e.Rendition)
			file := &files[i]
			file.Picture, file.Name = picture, place(picture, m)
			file.SHA256, file.Kept, file.Err = e.save(running, dir, file.Name, m)
			if file.Err != nil && !failsAlone(file.Err) {
				return file.Err
			}
			return report(*file)
		})
	}
	if err := downloads.Wait(); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(files, func(file File) bool { return file.Err != nil }), nil
}

// failsAlone tells a fault of one picture from one that the next would meet too, such as a full disk.
func failsAlone(err error) bool {
	_, refused := errors.AsType[*client.Refusal](err)
	return errors.Is(err, errWrongHash) || refused && !errors.Is(err, client.ErrUnavailable)
}

func (e Export) save(ctx context.Context, dir *folder, name string, m media) (sum string, kept bool, err error) {
	if sum, err := dir.hash(name); err == nil && m.accepts(sum) {
		return sum, true, nil
	}
	err = dir.write(name, func(file *os.File) error {
		if err := e.Server.Download(ctx, m.link, file); err != nil {
			return err
		}
		if sum, err = hashOf(io.NewSectionReader(file, 0, 1<<62)); err == nil && !m.accepts(sum) {
			return errWrongHash
		}
		return err
	})
	return sum, false, err
}

func hashOf(content io.Reader) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, content)
	return hex.EncodeToString(hash.Sum(nil)), err
}
