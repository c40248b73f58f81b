// Package lists reads lists of pictures as people and programs save them: plain
// text, tables, JSON, workbooks, Parquet, sitemaps and feeds, gzipped or not.
//
// Every form is turned into rows of cells. A table looks at the first rows to
// decide which column is what, and then makes entries of rows as they come.
package lists

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// ErrEmpty is, or is wrapped by, the error for a list that has no URL in it.
var ErrEmpty = errors.New("there are no URLs in it")

// Options settle what a list cannot say for itself.
type Options struct {
	// Encoding is a name such as "windows-1251". Empty means detect it.
	Encoding string
	// Sheet names a workbook's sheet, or one of several lists in a JSON object.
	Sheet string
	// Columns override what the reader would make of those columns.
	Columns []Column
	// BatchTags are those that the batch gives to every picture. A row's own are cut to leave room for them.
	BatchTags []string
	// MaxBytes bounds the list, before and after unpacking. Zero means 2 GiB.
	MaxBytes int64
}

// Read finds the form of a list by its content, and calls yield with each entry
// in order. An error of yield ends the reading and is returned as it is.
//
// Any error can come after entries, so a caller that must take a list whole or
// not at all acts only once Read has returned. A bad URL is no error: it is
// passed on as written, to fail as its own item.
func Read(in io.Reader, opts Options, yield func(Entry) error) (Report, error) {
	opts.MaxBytes = cmp.Or(opts.MaxBytes, defaultMaxBytes)
	r := &reader{opts: opts, yield: yield, warned: map[string]*warningKind{}}
	r.table = newTable(r)
	err := checkFields(opts.Columns)
	if err == nil {
		err = r.read(in)
	}
	if err == nil && len(r.report.Sitemaps) == 0 {
		err = r.table.finish()
	}
	r.finishReport()
	return r.report, err
}

// reader holds the state of one call of Read.
type reader struct {
	opts   Options
	yield  func(Entry) error
	table  *table
	report Report

	warned  map[string]*warningKind // by format string
	gzipped bool
}

var otherFiles = map[string]string{
	"\xd0\xcf\x11\xe0":   "an old or password-protected Office file; save it as .xlsx or CSV",
	"{\\rtf":             "rich text; save it as plain text",
	"%PDF-":              "a PDF; save the list as .xlsx or CSV",
	"\x28\xb5\x2f\xfd":   "compressed with Zstandard; unpack it first",
	"\xfd7zXZ":           "compressed with xz; unpack it first",
	"7z\xbc\xaf\x27\x1c": "a 7-Zip archive; unpack it first",
	"\xff\xd8\xff":       "a picture; send it with picdock upload",
	"\x89PNG":            "a picture; send it with picdock upload",
}

func (r *reader) read(in io.Reader) error {
	file, size := wholeFile(in)
	if size > r.opts.MaxBytes {
		return r.tooLong()
	}
	buffered := bufio.NewReaderSize(&limitedReader{in, r.opts.MaxBytes, r.tooLong()}, pieceBytes)
	head, err := buffered.Peek(4096)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	for magic, what := range otherFiles {
		if bytes.HasPrefix(head, []byte(magic)) {
			return errors.New("this is " + what)
		}
	}

	var readPacked func(io.ReaderAt, int64) error
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		readPacked = r.readGzip
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		readPacked = r.readWorkbook
	case bytes.HasPrefix(head, []byte("PAR1\x15")), bytes.HasPrefix(head, []byte("PAR1")) && bytes.Contains(head, []byte{0}):
		readPacked = r.readParquet
	default:
		return r.readText(buffered, head)
	}
	if file != nil {
		return readPacked(file, size)
	}
	var copied scratch
	defer copied.Close()
	if size, err = io.Copy(&copied, buffered); err != nil {
		return err
	}
	return readPacked(&copied, size)
}

// wholeFile returns in for random access, if it is a plain file at its start.
func wholeFile(in io.Reader) (io.ReaderAt, int64) {
	file, ok := in.(*os.File)
	if !ok {
		return nil, 0
	}
	stat, err := file.Stat()
	if at, _ := file.Seek(0, io.SeekCurrent); err != nil || at != 0 || !stat.Mode().IsRegular() {
		return nil, 0
	}
	return file, stat.Size()
}

func (r *reader) readText(in io.Reader, rawHead []byte) error {
	decoded, err := r.decode(in, rawHead)
	if err != nil {
		return err
	}
	text := bufio.NewReaderSize(decoded, headBytes)
	peeked, err := text.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	head := string(peeked)
	if xmlStart.MatchString(head) {
		return r.readXML(text)
	}
	if start, ok := findJSON(head); ok {
		_, _ = text.Discard(start) // it is buffered
		return r.readJSON(text, head[start:], 1+strings.Count(head[:start], "\n"))
	}
	return r.readDelimited(&lineScanner{in: text})
}

func lineError(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
}
