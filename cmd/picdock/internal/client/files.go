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
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/picdock/picdock/imaging"
)

var pictureExtensions = strings.Fields(".jpg .jpeg .jpe .jfif .png .gif .webp .avif .heic .heif .hif .tif .tiff .bmp .jxl")

// systemFolders hold the thumbnails, snapshots and deleted files of NAS boxes and desktops. They are in lower case.
var systemFolders = []string{
	"@eadir", "#recycle", "#snapshot", "@sharesnap", "@recycle", "@recently-snapshot", "@__thumb", "@transcode", "~snapshot",
	"$recycle.bin", "recycler", "system volume information", "__macosx", "network trash folder", "temporary items", "lost+found",
}

// File is one file to upload.
type File struct {
	Path string
	// Within is its path within the folder that was named, with slashes. A file that was named itself has none.
	Within string
}

// Search is what FindPictures found.
type Search struct {
	Files []File
	// Others counts, by extension, the files that are not pictures.
	Others map[string]int
	// Excluded counts the files and whole folders that a pattern matched, or that a system keeps for itself.
	Excluded int

	exclude []string
}

// FindPictures lists the files named, and the pictures in the folders named. What is hidden is passed over.
// A pattern of exclude matches a name or, if it has a slash, a path within the folder, in any letter case.
func FindPictures(ctx context.Context, roots, exclude []string) (Search, error) {
	search := Search{Others: map[string]int{}}
	for _, pattern := range exclude {
		if _, err := path.Match(pattern, ""); err != nil {
			return search, fmt.Errorf("--exclude %q is no pattern such as *.png or drafts/*", pattern)
		}
		search.exclude = append(search.exclude, strings.ToLower(asText(path.Clean(pattern))))
	}
	for _, root := range roots {
		stat, err := os.Stat(root)
		switch {
		case err != nil && strings.Contains(root, "://"):
			err = fmt.Errorf("%s is a URL; picdock ingest takes those", root)
		case err != nil:
		case len(roots) > 1 && search.excludes(asText(filepath.Base(root)), stat.IsDir()):
			search.Excluded++ // the shell's * named it
		case stat.IsDir():
			err = search.walk(ctx, root)
		default:
			search.Files = append(search.Files, File{Path: root})
		}
		if err != nil {
			return search, err
		}
	}
	if len(search.Files) == 0 {
		return search, fmt.Errorf("there are no pictures in %s", strings.Join(roots, ", "))
	}
	return search, nil
}

func (s *Search) walk(ctx context.Context, root string) error {
	// The separator makes the walk enter a root that is a link.
	root += string(filepath.Separator)
	return filepath.WalkDir(root, func(found string, entry fs.DirEntry, err error) error {
		within, _ := filepath.Rel(root, found) // it is below root
		file := File{found, asText(filepath.ToSlash(within))}
		hidden := strings.HasPrefix(entry.Name(), ".")
		switch {
		case found != root && (hidden || s.excludes(file.Within, entry.IsDir())):
			if !hidden {
				s.Excluded++
			}
			if entry.IsDir() {
				return fs.SkipDir
			}
		case err != nil:
			s.Files = append(s.Files, file) // to fail as a file does, without stopping the rest
		case entry.IsDir():
		case isPicture(found):
			s.Files = append(s.Files, file)
		default:
			s.Others[strings.ToLower(filepath.Ext(found))]++
		}
		return ctx.Err()
	})
}

func (s *Search) excludes(within string, isFolder bool) bool {
	within = strings.ToLower(within)
	if isFolder && slices.Contains(systemFolders, path.Base(within)) {
		return true
	}
	return slices.ContainsFunc(s.exclude, func(pattern string) bool {
		subject := path.Base(within)
		if strings.Contains(pattern, "/") {
			subject = within
		}
		matched, _ := path.Match(pattern, subject) // the pattern was checked
		return matched || pattern == subject
	})
}

// asText makes a file's name the same text on every system.
func asText(name string) string { return norm.NFC.String(strings.ToValidUTF8(name, "_")) }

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
