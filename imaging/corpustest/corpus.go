// Package corpustest checks renditions against a corpus: a folder of picture files, named by
// PICDOCK_CORPUS, whose manifest.tsv says what each must give. docs/contributing.md describes it.
package corpustest

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// What a row may expect.
const (
	Accept = "accept" // it is ingested
	Refuse = "refuse" // it fails with a reason
	Either = "either" // a right picture or a clear refusal
)

// Row is one file of the corpus.
type Row struct {
	Path          string // inside the corpus, with slashes
	Format        string // in lower case
	Width, Height int    // upright
	Expect        string
	grid          []byte // the mean RGB of 4 x 4 cells on white; nil when unknown
	tolerance     int
	shown         []byte // the same in sRGB, where colour management moves it
}

// Dir is the corpus's folder. Without one it skips the test.
func Dir(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("PICDOCK_CORPUS")
	if dir == "" {
		t.Skip("PICDOCK_CORPUS is not set: point it at a folder of pictures with a manifest.tsv")
	}
	return dir
}

// Rows reads manifest.tsv. Without a corpus it skips the test.
func Rows(t testing.TB) []Row {
	t.Helper()
	return readRows(t, "manifest.tsv")
}

// AllRows also reads seen.tsv, if there is one, whose grids are all in sRGB.
func AllRows(t testing.TB) []Row {
	t.Helper()
	rows := Rows(t)
	if _, err := os.Stat(filepath.Join(Dir(t), "seen.tsv")); err != nil {
		return rows
	}
	for _, row := range readRows(t, "seen.tsv") {
		row.shown = row.grid
		rows = append(rows, row)
	}
	return rows
}

func readRows(t testing.TB, name string) []Row {
	t.Helper()
	manifest, err := os.ReadFile(filepath.Join(Dir(t), name))
	require.NoError(t, err)
	var rows []Row
	for _, line := range strings.Split(strings.TrimSpace(string(manifest)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		require.GreaterOrEqual(t, len(fields), 7, line)
		number := func(column int) int {
			n, err := strconv.Atoi(fields[column])
			require.NoError(t, err, line)
			return n
		}
		row := Row{Path: fields[0], Format: fields[1], Width: number(2), Height: number(3), Expect: fields[4]}
		if fields[5] != "-" {
			row.grid, err = hex.DecodeString(fields[5])
			require.NoError(t, err, line)
			row.tolerance = number(6)
		}
		if len(fields) > 8 && fields[8] != "-" {
			row.shown, err = hex.DecodeString(fields[8])
			require.NoError(t, err, line)
		}
		rows = append(rows, row)
	}
	require.NotEmpty(t, rows)
	return rows
}

// Read gives the row's file.
func (r Row) Read(t testing.TB) []byte {
	t.Helper()
	file, err := os.ReadFile(filepath.Join(Dir(t), filepath.FromSlash(r.Path)))
	require.NoError(t, err)
	return file
}
