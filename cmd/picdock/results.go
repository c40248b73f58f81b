package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/sheet"
	"github.com/picdock/picdock/storage/spool"
)

// resultsFile is where the results of some batches go, as those of one list.
type resultsFile struct {
	path   string // empty or "-" for standard output
	format string // empty to go by the path
	status string
	bom    bool
}

func (f resultsFile) isStdout() bool { return f.path == "" || f.path == "-" }

// checkWritable finds a wrong path before the batch, not after it. It changes no file that is there.
func (f resultsFile) checkWritable() error {
	if f.isStdout() {
		return nil
	}
	if extension := strings.ToLower(filepath.Ext(f.path)); slices.Contains([]string{".xlsx", ".xls", ".parquet", ".tsv", ".gz"}, extension) {
		return usageError{fmt.Errorf("--out writes .csv or .jsonl, not %s", extension)}
	}
	stat, absent := os.Stat(f.path)
	if absent == nil && stat.Mode()&os.ModeNamedPipe != 0 {
		return nil // closing it would end its reader
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return usageError{fmt.Errorf("--out: %w", err)}
	}
	file.Close()
	if absent != nil {
		return os.Remove(f.path)
	}
	return nil
}

// save touches the file only once it has every row.
func (f resultsFile) save(ctx context.Context, server *client.Client, batches []client.Batch) (err error) {
	var whole spool.File
	defer whole.Close()
	buffered := bufio.NewWriter(&whole)
	named := slices.Contains([]string{".jsonl", ".ndjson", ".json"}, strings.ToLower(filepath.Ext(f.path)))
	if f.format == "jsonl" || f.format == "" && named {
		err = f.writeJSONLines(ctx, server, batches, buffered)
	} else {
		err = f.writeCSV(ctx, server, batches, buffered)
	}
	if err := cmp.Or(err, buffered.Flush()); err != nil {
		return err
	}
	if f.isStdout() {
		_, err = io.Copy(os.Stdout, whole.Reader())
		return err
	}
	file, err := os.Create(f.path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, whole.Reader())
	return cmp.Or(err, file.Close())
}

// eachBatch calls read with a batch's results, and the number of URLs in the batches before it.
func (f resultsFile) eachBatch(ctx context.Context, server *client.Client, batches []client.Batch, format string, read func(io.Reader, int) error) error {
	before := 0
	for _, batch := range batches {
		if err := server.Results(ctx, batch.ID, format, f.status, func(results io.Reader) error { return read(results, before) }); err != nil {
			return err
		}
		before += batch.Total
	}
	return nil
}

func (f resultsFile) writeJSONLines(ctx context.Context, server *client.Client, batches []client.Batch, w io.Writer) error {
	return f.eachBatch(ctx, server, batches, "jsonl", func(results io.Reader, before int) error {
		for lines := bufio.NewReader(results); ; {
			line, err := lines.ReadString('\n')
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			index := gjson.Get(line, "index")
			if _, err := fmt.Fprint(w, line[:index.Index], int(index.Int())+before, line[index.Index+len(index.Raw):]); err != nil {
				return err
			}
		}
	})
}

// lastFixedColumn comes before the columns of meta.
func (f resultsFile) lastFixedColumn() string {
	if f.status == "failed" {
		return "checksum"
	}
	return "sourcePage"
}

// writeCSV gives every row the columns of all the batches.
func (f resultsFile) writeCSV(ctx context.Context, server *client.Client, batches []client.Batch, w io.Writer) error {
	var joined *sheet.Sheet
	err := f.eachBatch(ctx, server, batches, "csv", func(results io.Reader, before int) error {
		rows := csv.NewReader(results)
		header, err := rows.Read()
		fixed := slices.Index(header, f.lastFixedColumn()) + 1
		if err != nil || fixed == 0 {
			return errors.New("the server did not answer with a batch's results; check PICDOCK_URL")
		}
		if joined == nil {
			joined = sheet.New(header[:fixed])
		}
		return addRows(joined, rows, header[fixed:], before)
	})
	if joined != nil {
		defer joined.Close()
	}
	if err == nil && f.bom {
		_, err = io.WriteString(w, "\uFEFF")
	}
	if err != nil {
		return err
	}
	return joined.Write(w)
}

func addRows(joined *sheet.Sheet, rows *csv.Reader, keys []string, before int) error {
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		index, err := strconv.Atoi(cells[0])
		cells[0] = strconv.Itoa(index + before)
		fixed := len(cells) - len(keys)
		meta := make(map[string]string, len(keys))
		for i, key := range keys {
			meta[key] = cells[fixed+i]
		}
		if err := cmp.Or(err, joined.Add(cells[:fixed], meta)); err != nil {
			return err
		}
	}
}
