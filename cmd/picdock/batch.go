package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

const mostCausesShown = 20

type batchCommand struct {
	List    batchListCommand    `cmd:"" help:"List the newest batches."`
	Show    batchShowCommand    `cmd:"" help:"Say how far a batch is, what it waits for, and why URLs failed."`
	Cancel  batchCancelCommand  `cmd:"" help:"Stop a batch, and keep what it has stored."`
	Retry   batchRetryCommand   `cmd:"" help:"Start a batch of another's failures, and follow it."`
	Undo    batchUndoCommand    `cmd:"" help:"Cancel a batch and trash the pictures that it made. Needs picture:manage."`
	Results batchResultsCommand `cmd:"" help:"Print a row for each URL, as CSV or JSON Lines."`
}

func (batchCommand) Help() string {
	return `Calls the server at PICDOCK_URL with PICDOCK_API_KEY. Examples:

    picdock batch show 7
    picdock batch retry 7 --http-status 500,503
    picdock batch results 7 --status failed --out failed.csv`
}

type batchArgument struct {
	ID string `arg:"" help:"The batch's id."`
}

type batchListCommand struct {
	Status string `enum:",running,done,canceled" default:"" help:"Only those that are running, done or canceled."`
	All    bool   `help:"Everyone's, for an admin's key with the scope admin:*."`
	Limit  int    `default:"20" help:"How many to list."`
	JSON   bool   `help:"Print each batch as a line of JSON."`
}

func (c batchListCommand) Run(ctx context.Context) error {
	if c.Limit < 1 {
		return usageError{errors.New("--limit should be 1 or more")}
	}
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		batches, total, err := server.Batches(ctx, c.Status, c.All, c.Limit)
		if err != nil {
			return err
		}
		rows := [][]string{{"ID", "STARTED", "STATUS", "URLS", "STORED", "DUPLICATE", "FAILED", "NAME"}}
		for _, b := range batches {
			err = cmp.Or(err, out.PrintJSON(b.JSON))
			rows = append(rows, []string{
				b.ID, localTime(b.CreateTime), b.Status, strconv.Itoa(b.Total),
				strconv.Itoa(b.SuccessCount - b.DuplicateCount), strconv.Itoa(b.DuplicateCount), strconv.Itoa(b.FailedCount), b.Name,
			})
		}
		err = cmp.Or(err, out.Table(rows))
		if total > len(batches) {
			out.Note("these are the newest %d of %d; --limit lists more", len(batches), total)
		}
		return err
	})
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime) }

type batchShowCommand struct {
	batchArgument
	JSON bool `help:"Print the batch as JSON."`
}

func (c batchShowCommand) Run(ctx context.Context) error {
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		batch, err := server.Batch(ctx, c.ID)
		if err == nil {
			err = printBatch(batch, out)
		}
		if err != nil || c.JSON || batch.FailedCount == 0 {
			return err
		}
		err = server.Results(ctx, batch.ID, "jsonl", "failed", func(failures io.Reader) error { return printCauses(failures, out) })
		if refused, ok := errors.AsType[*client.Refusal](err); ok && !errors.Is(err, client.ErrUnavailable) {
			out.Note("%s", refused) // an old batch keeps only its totals
			return nil
		}
		return err
	})
}

func printBatch(b client.Batch, out *report.Report) error {
	rows := [][]string{{"batch", strings.TrimSpace(b.ID + " " + b.Name)}}
	if b.ParentID != "" {
		rows = append(rows, []string{"retries", "batch " + b.ParentID})
	}
	rows = append(rows, []string{"status", b.Status}, []string{"started", localTime(b.CreateTime)})
	if b.FinishTime != nil {
		rows = append(rows, []string{"ended", localTime(*b.FinishTime)})
	}
	rows = append(rows, []string{"URLs", fmt.Sprintf("%d: %d stored, %d duplicate, %d failed, %d pending",
		b.Total, b.SuccessCount-b.DuplicateCount, b.DuplicateCount, b.FailedCount, b.PendingCount)})
	for _, wait := range b.Waiting {
		rows = append(rows, []string{"", describeWait(wait, time.Now())})
	}
	return cmp.Or(out.PrintJSON(b.JSON), out.Table(rows))
}

// cause is the failures that retry's flags would select together.
type cause struct {
	host, code, status string
}

func printCauses(failures io.Reader, out *report.Report) error {
	counts, first := map[cause]int{}, map[cause]string{}
	for rows := json.NewDecoder(failures); rows.More(); {
		var row struct {
			URL, ErrorCode, Message string
			HTTPStatus              json.Number
			Line                    int
		}
		if err := rows.Decode(&row); err != nil {
			return err
		}
		c := cause{code: row.ErrorCode, status: row.HTTPStatus.String()}
		if link, err := url.Parse(row.URL); err == nil {
			c.host = strings.ToLower(link.Host)
		}
		if counts[c]++; counts[c] == 1 {
			if first[c] = row.Message; row.Line > 0 {
				first[c] = fmt.Sprintf("line %d: %s", row.Line, row.Message)
			}
		}
	}
	causes := slices.SortedFunc(maps.Keys(counts), func(a, b cause) int {
		return cmp.Or(counts[b]-counts[a], cmp.Compare(a.host, b.host), cmp.Compare(a.code, b.code), cmp.Compare(a.status, b.status))
	})
	rows := [][]string{{}, {"FAILED", "HOST", "ERROR", "STATUS", "FIRST"}}
	for _, c := range causes[:min(len(causes), mostCausesShown)] {
		rows = append(rows, []string{strconv.Itoa(counts[c]), c.host, c.code, c.status, first[c]})
	}
	err := out.Table(rows)
	if len(causes) > mostCausesShown {
		out.Note("these are the largest %d of %d causes; picdock batch results --status failed has every URL", mostCausesShown, len(causes))
	}
	return err
}

type batchCancelCommand struct {
	batchArgument
	JSON bool `help:"Print the batch as JSON."`
}

func (c batchCancelCommand) Run(ctx context.Context) error {
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		batch, err := server.Cancel(ctx, c.ID)
		if err != nil {
			return err
		}
		return printBatch(batch, out)
	})
}

type batchRetryCommand struct {
	batchArgument
	ErrorCode  []string `placeholder:"CODE" help:"Only failures with one of these codes, such as timeout."`
	HTTPStatus []int    `name:"http-status" placeholder:"STATUS" help:"Only those that their host refused with one of these statuses."`
	Host       string   `placeholder:"HOST" help:"Only those of this host."`
	followFlags
}

func (c batchRetryCommand) Run(ctx context.Context) error {
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		return c.startAndFollow(ctx, server, out, func() ([]client.Batch, error) {
			batch, err := server.Retry(ctx, c.ID, client.FailureFilter{ErrorCodes: c.ErrorCode, HTTPStatuses: c.HTTPStatus, Host: c.Host})
			return []client.Batch{batch}, err
		})
	})
}

type batchUndoCommand struct {
	IDs  []string `arg:"" name:"id" help:"The batch's id, or several."`
	JSON bool     `help:"Print each batch's count as a line of JSON."`
}

func (c batchUndoCommand) Run(ctx context.Context) error {
	ids := splitIDs(strings.Join(c.IDs, ","))
	if len(ids) == 0 {
		return errNoBatch
	}
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		for _, id := range ids {
			undone, err := server.Undo(ctx, id)
			if err != nil {
				return fmt.Errorf("batch %s: %w", id, err)
			}
			encoded, err := json.Marshal(undone)
			if err := cmp.Or(err, out.Print(english.Plural(undone.TrashedCount, "picture", "")+" moved to the trash", encoded)); err != nil {
				return err
			}
			if left := slices.DeleteFunc(undone.RetryIDs, func(retry string) bool { return slices.Contains(ids, retry) }); len(left) > 0 {
				out.Note("batch %s was retried; picdock batch undo %s also trashes what that made", id, strings.Join(left, " "))
			}
		}
		return nil
	})
}

type batchResultsCommand struct {
	IDs    []string `arg:"" name:"id" help:"The batch's id, or those of the batches that one list was cut into."`
	Format string   `enum:",csv,jsonl" default:"" help:"csv or jsonl. By default, as the name of --out says, or csv."`
	Status string   `enum:",success,duplicate,failed,pending" default:"" help:"Only the URLs that are a success, a duplicate, failed or pending."`
	Out    string   `placeholder:"FILE" help:"Write them here, not to standard output."`
	BOM    bool     `help:"Start CSV with a byte-order mark, which Excel needs to read accents."`
}

func (c batchResultsCommand) Run(ctx context.Context) error {
	results := resultsFile{path: c.Out, format: c.Format, status: c.Status, bom: c.BOM}
	if err := results.checkWritable(); err != nil {
		return err
	}
	return withServer(false, func(server *client.Client, _ *report.Report) error {
		batches, err := findBatches(ctx, server, strings.Join(c.IDs, ","))
		if err != nil {
			return err
		}
		return results.save(ctx, server, batches)
	})
}
