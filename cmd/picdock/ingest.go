package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/picdock/picdock/api/urllist"
	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

type ingestCommand struct {
	Sources []string `arg:"" optional:"" name:"file-or-url" help:"URLs, files that list them (text, CSV, TSV, JSON or JSON Lines), or - for standard input."`

	pictureFlags
	NamePrefix     string `placeholder:"TEXT" help:"Name each picture this, followed by its position."`
	Webhook        string `placeholder:"URL" help:"Have the server post here when the batch ends."`
	IdempotencyKey string `placeholder:"KEY" help:"Running again with the same key and list follows the same batch."`
	URLColumn      string `placeholder:"NAME" help:"The column or key that holds the URLs, if it is not url."`
	Encoding       string `placeholder:"NAME" help:"The lists' encoding, if it is neither Unicode nor Windows-1252."`

	JSON   bool   `help:"Print each event of the batch as a line of JSON."`
	DryRun bool   `xor:"mode" help:"Print the entries as JSON Lines, and call no server."`
	Detach bool   `xor:"mode" help:"Print the batch's id, and do not wait."`
	Batch  string `xor:"mode" placeholder:"ID" help:"Follow a batch that was started earlier."`
}

func (ingestCommand) Help() string {
	return `Calls the server at PICDOCK_URL with PICDOCK_API_KEY. Exits 0 if every URL succeeded, 1 if not, and 2 for bad usage.

Examples:

    picdock ingest https://example.com/a.jpg https://example.com/b.jpg
    picdock ingest --tags nature,cc0 list.csv
    picdock ingest --batch "$(picdock ingest --detach list.txt)"`
}

func (c ingestCommand) Run(ctx context.Context) error {
	out := report.New(os.Stdout, os.Stderr, c.JSON)
	defer out.Close()
	if c.DryRun {
		entries, err := c.entries(ctx, out)
		if err != nil {
			return err
		}
		return printEntries(entries)
	}

	server, err := connect(out)
	if err != nil {
		return err
	}
	batch, err := c.startBatch(ctx, server, out)
	switch {
	case err != nil:
		return blameUsage(err)
	case !c.Detach:
		tally, err := follow(ctx, server, batch, out)
		return cmp.Or(err, verdict(tally))
	case c.JSON:
		_, err = fmt.Printf("%s\n", batch.JSON)
	default:
		_, err = fmt.Println(batch.ID)
	}
	return err
}

func (c ingestCommand) startBatch(ctx context.Context, server *client.Client, out *report.Report) (client.Batch, error) {
	if c.Batch != "" {
		if len(c.Sources) > 0 {
			return client.Batch{}, usageError{errors.New("--batch follows an earlier batch, and takes no URLs or files")}
		}
		return server.Batch(ctx, c.Batch)
	}
	entries, err := c.entries(ctx, out)
	if err != nil {
		return client.Batch{}, err
	}
	return server.Submit(ctx, client.BatchRequest{
		Details: c.details(), URLs: entries, NamePrefix: c.NamePrefix, WebhookURL: c.Webhook, IdempotencyKey: c.IdempotencyKey,
	})
}

func (c ingestCommand) entries(ctx context.Context, out *report.Report) ([]urllist.Entry, error) {
	if len(c.Sources) == 0 {
		if term.IsTerminal(int(os.Stdin.Fd())) {
			return nil, usageError{errors.New("give URLs, a file that lists them, or - for standard input")}
		}
		c.Sources = []string{"-"}
	}
	var entries []urllist.Entry
	done := make(chan error, 1)
	// Aside, because Ctrl-C does not interrupt a read of a terminal or a pipe.
	go func() {
		for _, source := range c.Sources {
			more, err := c.read(source, out)
			if err != nil {
				done <- usageError{err}
				return
			}
			entries = append(entries, more...)
		}
		done <- nil
	}()
	select {
	case err := <-done:
		return entries, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (c ingestCommand) read(source string, out *report.Report) ([]urllist.Entry, error) {
	if strings.Contains(source, "://") {
		return []urllist.Entry{{URL: strings.TrimSpace(source)}}, nil
	}
	file, name := os.Stdin, "standard input"
	if source != "-" {
		var err error
		if file, err = os.Open(source); errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%q is neither a file nor a URL that starts with http:// or https://", source)
		} else if err != nil {
			return nil, err
		}
		defer file.Close()
		if stat, err := file.Stat(); err == nil && stat.IsDir() {
			return nil, fmt.Errorf("%s is a folder; picdock upload sends the pictures in one", source)
		}
		name = source
	}
	list, err := urllist.Read(file, urllist.Options{Encoding: c.Encoding, URLColumn: c.URLColumn})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, warning := range list.Warnings {
		out.Note("warning: %s: %s", name, warning)
	}
	return list.Entries, nil
}

func printEntries(entries []urllist.Entry) error {
	stdout := bufio.NewWriter(os.Stdout)
	lines := json.NewEncoder(stdout)
	lines.SetEscapeHTML(false)
	for _, entry := range entries {
		if err := lines.Encode(entry); err != nil {
			return err
		}
	}
	return stdout.Flush()
}

func follow(ctx context.Context, server *client.Client, batch client.Batch, out *report.Report) (report.Tally, error) {
	out.Note("batch %s", batch.ID)
	out.Start(batch.Total)
	var tally report.Tally
	err := server.Follow(ctx, batch.ID, func(event client.Event) (err error) {
		if event.Done {
			tally, err = out.Finish(event.JSON)
			return err
		}
		result := report.Result{Source: event.URL, PictureID: event.PictureID, Duplicate: event.Duplicate, JSON: event.JSON}
		if event.Status != "success" {
			result.Failure = fmt.Sprintf("%s (%s)", event.Message, cmp.Or(event.ErrorCode, event.Status))
		}
		return out.Add(result)
	})
	if err != nil {
		return tally, fmt.Errorf("%w; the batch goes on, and picdock ingest --batch %s follows it again", err, batch.ID)
	}
	return tally, nil
}
