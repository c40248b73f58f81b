package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

// slowReading is when a run that is still reading is worth a word.
const slowReading = 15 * time.Second

type sourceCommand struct {
	Add    sourceAddCommand    `cmd:"" help:"Add a source, and print its id."`
	List   sourceListCommand   `cmd:"" help:"List the sources, with their last and next runs."`
	Run    sourceRunCommand    `cmd:"" help:"Take what is new in a source now, and follow its batch."`
	Pause  sourcePauseCommand  `cmd:"" help:"Stop a source's schedule."`
	Resume sourceResumeCommand `cmd:"" help:"Start it again."`
	Remove sourceRemoveCommand `cmd:"" help:"Forget a source and what it has taken. Its pictures stay."`
}

func (sourceCommand) Help() string {
	return `Calls the server at PICDOCK_URL with PICDOCK_API_KEY, which must be an admin's. Examples:

    picdock source add --query 'Category:Lighthouses' --licenses cc0,pd --width 1280 --limit 200 --schedule @daily --run
    picdock source add shop --url https://example.com/sitemap.xml --schedule '0 * * * *'
    picdock source run shop --dry-run`
}

type sourceAddCommand struct {
	NameOrURL string `arg:"" optional:"" name:"name-or-url" help:"Short for --name, or for --url."`

	Name     string   `placeholder:"TEXT" help:"What to call the source and its batches. By default, its query or its address."`
	Kind     string   `enum:",list,mediawiki" default:"" help:"list or mediawiki. By default mediawiki if there is a query."`
	URL      string   `placeholder:"URL" help:"The list, feed or sitemap; or the wiki's api.php, if it is not Wikimedia Commons."`
	Query    string   `placeholder:"TEXT" help:"The wiki's category, as in Category:Lighthouses, or words to search it for."`
	Licenses []string `aliases:"license" placeholder:"CODE" help:"Take only pictures with one of these licences, such as cc0,pd,cc-by."`
	Width    int      `placeholder:"PX" help:"Take the wiki's thumbnails of the next standard width, not its originals."`
	Limit    int      `placeholder:"N" help:"The most pictures in one run."`
	Schedule string   `placeholder:"CRON" help:"When to run, in UTC, such as '0 3 * * *' or @hourly. Without it, only on request."`
	listFlags
	batchFlags

	Now    bool `name:"run" xor:"mode" help:"Also run it now, and follow its batch."`
	DryRun bool `xor:"mode" help:"Print what a run would take as JSON Lines, and add nothing."`
	JSON   bool `help:"Print the source as JSON."`
}

func (c sourceAddCommand) Run(ctx context.Context) error {
	shortFor := &c.Name
	if isURL(c.NameOrURL) {
		shortFor = &c.URL
	}
	if c.NameOrURL != "" && *shortFor != "" {
		return usageError{errors.New("the source's name or address is given twice; a wiki's category goes in --query")}
	}
	*shortFor = cmp.Or(*shortFor, c.NameOrURL)
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		fields, err := c.fields(ctx, server)
		if err != nil {
			return err
		}
		source, err := server.AddSource(ctx, client.NewSource{
			Name: c.Name, Kind: c.Kind, URL: c.URL, Query: c.Query, Licenses: c.Licenses, Width: c.Width, Limit: c.Limit, Schedule: c.Schedule,
			Columns: c.Column, Sheet: c.Sheet, Encoding: c.Encoding, Batch: fields, DryRun: c.DryRun,
		})
		if err != nil {
			return err
		}
		if c.DryRun {
			return printDryRun(ctx, server, source, out)
		}
		if err := out.Print(source.ID, source.JSON); err != nil {
			return err
		}
		if c.Now {
			return sourceRunCommand{}.run(ctx, server, source.ID, out)
		}
		out.Note("next run: %s; picdock source run %s runs it now", nextRun(source), source.ID)
		return nil
	})
}

func nextRun(source client.Source) string {
	switch {
	case source.Paused:
		return "paused"
	case source.NextRunTime == nil:
		return "on request"
	}
	return localTime(*source.NextRunTime)
}

// awaitReading returns a source's run once that has its batch, or has ended with none. A run that failed is an error.
func awaitReading(ctx context.Context, server *client.Client, source client.Source, out *report.Report) (run *client.Run, err error) {
	slow := time.After(slowReading)
	for gap := 100 * time.Millisecond; source.LastRun.IsReading(); gap = min(gap*3/2, 2*time.Second) {
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("%w; the run goes on, and picdock source list shows how it ends", context.Cause(ctx))
		case <-slow:
			out.Note("still reading the source; it may be long, its host may have asked for a pause, or no worker may be running")
		case <-time.After(gap):
		}
		if source, err = server.Source(ctx, source.ID); err != nil {
			return nil, err
		}
	}
	if run = source.LastRun; run == nil || run.Status == "failed" {
		return nil, fmt.Errorf("the run failed: %s", report.Printable(cmp.Or(run, &client.Run{}).Message))
	}
	out.Note("%s", run.Message)
	return run, nil
}

func printDryRun(ctx context.Context, server *client.Client, dryRun client.Source, out *report.Report) error {
	run, err := awaitReading(ctx, server, dryRun, out)
	if err != nil {
		return err
	}
	for _, entry := range run.Entries {
		if _, err := fmt.Printf("%s\n", entry); err != nil {
			return err
		}
	}
	if len(run.Entries) < run.NewCount {
		out.Note("these are the first %d of %d", len(run.Entries), run.NewCount)
	}
	return nil
}

type sourceListCommand struct {
	JSON bool `help:"Print each source as a line of JSON."`
}

func (c sourceListCommand) Run(ctx context.Context) error {
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		all, err := server.Sources(ctx)
		if err != nil {
			return err
		}
		return printSources(out, all...)
	})
}

func printSources(out *report.Report, all ...client.Source) (err error) {
	rows := [][]string{{"ID", "NAME", "KIND", "NEXT RUN", "LAST RUN", "OUTCOME"}}
	for _, source := range all {
		last, outcome := "never", ""
		if run := source.LastRun; run != nil {
			if last, outcome = localTime(run.Time), run.Status; run.BatchID != "" {
				outcome += " in batch " + run.BatchID
			}
			if run.Message != "" {
				outcome += ": " + run.Message
			}
		}
		rows = append(rows, []string{source.ID, source.Name, source.Kind, nextRun(source), last, outcome})
		err = cmp.Or(err, out.PrintJSON(source.JSON))
	}
	return cmp.Or(err, out.Table(rows))
}

type sourceArgument struct {
	Source string `arg:"" help:"The source's id or name."`
	JSON   bool   `help:"Print JSON."`
}

// withSource is withServer for a command about one source.
func (a sourceArgument) withSource(ctx context.Context, do func(server *client.Client, id string, out *report.Report) error) error {
	return withServer(a.JSON, func(server *client.Client, out *report.Report) error {
		source, err := server.Source(ctx, a.Source)
		if err != nil {
			return err
		}
		return do(server, source.ID, out)
	})
}

type sourceRunCommand struct {
	sourceArgument
	DryRun bool `xor:"mode" help:"Print what a run would take as JSON Lines, and take nothing."`
	Detach bool `xor:"mode" help:"Start the run, and do not wait."`
}

func (c sourceRunCommand) Run(ctx context.Context) error {
	return c.withSource(ctx, func(server *client.Client, id string, out *report.Report) error { return c.run(ctx, server, id, out) })
}

func (c sourceRunCommand) run(ctx context.Context, server *client.Client, id string, out *report.Report) error {
	source, err := server.RunSource(ctx, id, c.DryRun)
	switch {
	case err != nil:
		return err
	case c.DryRun:
		return printDryRun(ctx, server, source, out)
	case c.Detach:
		return printSources(out, source)
	}
	run, err := awaitReading(ctx, server, source, out)
	if err != nil || run.BatchID == "" {
		return err
	}
	tally, err := follow(ctx, server, []client.Batch{{ID: run.BatchID, Total: run.NewCount}}, out)
	return cmp.Or(err, verdict(tally))
}

type (
	sourcePauseCommand  struct{ sourceArgument }
	sourceResumeCommand struct{ sourceArgument }
	sourceRemoveCommand struct{ sourceArgument }
)

func (c sourcePauseCommand) Run(ctx context.Context) error  { return c.setPaused(ctx, true) }
func (c sourceResumeCommand) Run(ctx context.Context) error { return c.setPaused(ctx, false) }

func (a sourceArgument) setPaused(ctx context.Context, paused bool) error {
	return a.withSource(ctx, func(server *client.Client, id string, out *report.Report) error {
		source, err := server.PauseSource(ctx, id, paused)
		if err != nil {
			return err
		}
		return printSources(out, source)
	})
}

func (c sourceRemoveCommand) Run(ctx context.Context) error {
	return c.withSource(ctx, func(server *client.Client, id string, out *report.Report) error {
		if err := server.DeleteSource(ctx, id); err != nil {
			return err
		}
		return out.Print("source "+id+" is removed, and its pictures stay", nil)
	})
}
