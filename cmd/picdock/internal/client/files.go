package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/picdock/picdock/imaging"
)

var pictureExtensions = strings.Fields(".jpg .jpeg .jpe .jfif .png .gif .webp .avif .heic .heif .hif .tif .tiff .bmp .jxl")

// FindPictures lists the files named, and the pictures in the folders named. It
// also counts the other files in those folders. What is hidden is passed over.
func FindPictures(ctx context.Context, roots []string) (paths []string, others int, err error) {
	for _, root := range roots {
		stat, err := os.Stat(root)
		if err != nil && strings.Contains(root, "://") {
			return nil, 0, fmt.Errorf("%s is a URL; picdock ingest takes those", root)
		}
		if err != nil {
			return nil, 0, err
		}
		if !stat.IsDir() {
			paths = append(paths, root)
			continue
		}
		// The separator makes the walk enter a root that is a link.
		root += string(filepath.Separator)
		err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			switch {
			case path != root && strings.HasPrefix(entry.Name(), "."):
				if entry.IsDir() {
					return fs.SkipDir
				}
			case err != nil:
				paths = append(paths, path) // to fail as a file does, without stopping the rest
			case entry.IsDir():
			case isPicture(path):
				paths = append(paths, path)
			default:
				others++
			}
			return ctx.Err()
		})
		if err != nil {
			return nil, 0, err
		}
	}
	if len(paths) == 0 {
		return nil, 0, fmt.Errorf("there are no pictures in %s", strings.Join(roots, ", "))
	}
	return paths, others, nil
}

// isPicture goes by the extension where there is one: a damaged picture must
// fail aloud, and a camera's raw file starts as a TIFF does.
func isPicture(path string) bool {
	if extension := filepath.Ext(path); extension != "" {
		return slices.Contains(pictureExtensions, strings.ToLower(extension))
	}
	content, _, err := openPicture(path)
	if err == nil {
		content.Close()
	}
	return err == nil
}

// openPicture refuses what is no picture by its first bytes, as the server would.
func openPicture(path string) (*os.File, imaging.Format, error) {
	// Opening a pipe would block, and a file is read twice.
	if stat, err := os.Stat(path); err == nil && !stat.Mode().IsRegular() {
		return nil, "", errors.New("this is neither a plain file nor a folder that can be read")
	}
	content, err := os.Open(path)
	if err != nil {
		return nil, "", err
	}
	var format imaging.Format
	head, err := io.ReadAll(io.NewSectionReader(content, 0, imaging.SniffLength))
	if err == nil {
		format, err = imaging.Sniff(head)
	}
	if err != nil {
		content.Close()
		return nil, "", err
	}
	return content, format, nil
}

func hashFile(content io.Reader) (sum string, size int64, err error) {
	hash := sha256.New()
	size, err = io.Copy(hash, content)
	return hex.EncodeToString(hash.Sum(nil)), size, err
}
