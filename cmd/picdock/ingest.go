package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
	"github.com/picdock/picdock/jobs/lists"
)

type ingestCommand struct {
	Sources []string `arg:"" optional:"" name:"file-or-url" help:"URLs, files that list them (text, CSV, TSV, JSON, xlsx, Parquet, a sitemap, RSS or Atom, gzipped or not), or - for standard input."`

	Name string `placeholder:"TEXT" help:"A label for the batch. The list's file name by default."`
	batchFlags
	IdempotencyKey string `placeholder:"KEY" help:"Running again with the same key and list follows the same batch."`
	listFlags
	URLColumn string `placeholder:"NAME" help:"Short for --column url=NAME."`

	followFlags
	DryRun bool   `xor:"mode,out" help:"Print the entries as JSON Lines, and call no server."`
	Batch  string `xor:"mode" placeholder:"ID" help:"Follow a batch that was started earlier, or several."`
}

// listFlags settle what a list cannot say for itself.
type listFlags struct {
	Column   []string `sep:"none" placeholder:"FIELD=HEADER" help:"Say what a column is, as in url=Photo or externalId=SKU. May be repeated."`
	Sheet    string   `placeholder:"NAME" help:"The sheet of a workbook to read."`
	Encoding string   `placeholder:"NAME" help:"The lists' encoding, if it is neither Unicode nor Windows-1252."`
}

func (f listFlags) options() (lists.Options, error) {
	options := lists.Options{Encoding: f.Encoding, Sheet: f.Sheet}
	for _, text := range f.Column {
		column, err := lists.ParseColumn(text)
		if err != nil {
			return options, usageError{fmt.Errorf("--column: %w", err)}
		}
		options.Columns = append(options.Columns, column)
	}
	return options, nil
}

func (ingestCommand) Help() string {
	return `Calls the server at PICDOCK_URL with PICDOCK_API_KEY. Exits 0 if every URL succeeded, 1 if not, and 2 for bad usage.

Examples:

    picdock ingest https://example.com/a.jpg https://example.com/b.jpg
    picdock ingest --tags shop --out results.csv products.xlsx
    picdock ingest --dry-run --column url=Photo list.csv
    picdock ingest --batch "$(picdock ingest --detach list.txt)"`
}

func (c ingestCommand) Run(ctx context.Context) error {
	if c.Batch != "" && len(c.Sources) > 0 {
		return usageError{errors.New("--batch follows an earlier batch, and takes no URLs or files")}
	}
	if slices.ContainsFunc(c.Sources, func(source string) bool { return isSameFile(source, c.Out) }) {
		return usageError{errors.New("--out would write over the list; give it another name")}
	}
	if c.DryRun {
		return c.printEntries(ctx)
	}
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		return c.startAndFollow(ctx, server, out, func() ([]client.Batch, error) {
			if c.Batch != "" {
				return findBatches(ctx, server, c.Batch)
			}
			return c.startBatches(ctx, server, out)
		})
	})
}

func (c ingestCommand) printEntries(ctx context.Context) error {
	list, err := c.readLists(ctx, report.New(os.Stdout, os.Stderr, false))
	if err != nil {
		return err
	}
	defer list.Close()
	lines, err := list.Lines()
	if err == nil {
		_, err = io.Copy(os.Stdout, lines)
	}
	return err
}

func (c ingestCommand) startBatches(ctx context.Context, server *client.Client, out *report.Report) ([]client.Batch, error) {
	fields, err := c.fields(ctx, server)
	if err != nil {
		return nil, err
	}
	fields.Name = cmp.Or(c.Name, c.listsName())
	list, err := c.readLists(ctx, out)
	if err != nil {
		return nil, err
	}
	defer list.Close()
	batches, err := server.Submit(ctx, fields, list, c.IdempotencyKey)
	if err != nil && len(batches) > 0 {
		err = fmt.Errorf("%w; the first parts of the list did start, and picdock ingest --batch %s follows them", err, idsOf(batches))
	}
	return batches, err
}

// listsName is what a batch is called after its files.
func (c ingestCommand) listsName() string {
	var names []string
	for _, source := range c.Sources {
		if source != "-" && !isURL(source) {
			names = append(names, fmt.Sprintf("%.230s", strings.ToValidUTF8(filepath.Base(source), "_")))
		}
	}
	if len(names) > 1 {
		return fmt.Sprintf("%s and %d more", names[0], len(names)-1)
	}
	return strings.Join(names, "")
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

func isURL(source string) bool { return strings.Contains(source, "://") }

func (c ingestCommand) readLists(ctx context.Context, out *report.Report) (*client.List, error) {
	if len(c.Sources) == 0 {
		if term.IsTerminal(int(os.Stdin.Fd())) {
			return nil, usageError{errors.New("give URLs, a file that lists them, or - for standard input")}
		}
		c.Sources = []string{"-"}
	}
	options, err := c.options()
	if err != nil {
		return nil, err
	}
	options.BatchTags = c.tags()
	if c.URLColumn != "" {
		options.Columns = append(options.Columns, lists.Column{Field: lists.URL, Header: c.URLColumn})
	}
	list := &client.List{NamePrefix: c.NamePrefix}
	done := make(chan error, 1)
	// Aside, because Ctrl-C does not interrupt a read of a terminal or a pipe.
	go func() {
		for _, source := range c.Sources {
			if err := readList(source, options, list, out); err != nil {
				done <- usageError{err}
				return
			}
		}
		if list.Len() == 0 {
			done <- usageError{errors.New("there are no pictures' URLs to send")}
		}
		close(done)
	}()
	select {
	case err := <-done:
		return list, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func readList(source string, options lists.Options, list *client.List, out *report.Report) error {
	if isURL(source) {
		return list.Add(lists.Entry{URL: strings.TrimSpace(source)})
	}
	file, name := os.Stdin, "standard input"
	if source != "-" {
		var err error
		if file, err = os.Open(source); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%q is neither a file nor a URL that starts with http:// or https://", source)
		} else if err != nil {
			return err
		}
		defer file.Close()
		if stat, err := file.Stat(); err == nil && stat.IsDir() {
			return fmt.Errorf("%s is a folder; picdock upload sends the pictures in one", source)
		}
		name = source
	}
	read, err := lists.Read(file, options, list.Add)
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case len(read.Sitemaps) > 0:
		out.Note("warning: %s is an index of other sitemaps, such as %s; give those files, or its address to picdock source add", name, read.Sitemaps[0])
	case read.Format != "text" || len(read.Warnings) > 0:
		out.Note("%s: %s", name, read)
	}
	for _, warning := range read.Warnings {
		out.Note("warning: %s: %s", name, warning)
	}
	return nil
}
