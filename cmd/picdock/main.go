// Picdock is a self-hosted picture ingestion service.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/picdock/picdock/storage/db"
)

// Exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

type commands struct {
	Dev     devCommand     `cmd:"" help:"Run everything in one process, with a private Postgres."`
	Serve   serveCommand   `cmd:"" help:"Run the HTTP front alone."`
	Worker  workerCommand  `cmd:"" help:"Run a worker alone; start as many as you like."`
	Migrate migrateCommand `cmd:"" help:"Bring the database's schema up to date."`

	Ingest ingestCommand `cmd:"" help:"Have a server fetch pictures from URLs or lists of them."`
	Upload uploadCommand `cmd:"" help:"Send files and folders to a server."`
	Batch  batchCommand  `cmd:"" help:"List, show, cancel, retry and undo batches, and get their results."`
	Source sourceCommand `cmd:"" help:"Have a server keep itself stocked from a wiki, a feed or a sitemap."`
	Export exportCommand `cmd:"" help:"Save a server's pictures in a folder, as files or as WebDataset shards."`

	Doctor  doctorCommand  `cmd:"" help:"Check each setting and service, and say how to mend it."`
	Fsck    fsckCommand    `cmd:"" help:"Check that the database and the bucket agree."`
	Adopt   adoptCommand   `cmd:"" help:"Make this database the one that may delete from the bucket."`
	R2      r2Command      `cmd:"" name:"r2" help:"Set up a Cloudflare R2 bucket."`
	Admin   adminCommand   `cmd:"" help:"Manage users, roles, passwords and API keys."`
	Version versionCommand `cmd:"" help:"Print the version."`
}

// usageError is a fault of the command line or the settings, not of the run.
type usageError struct{ error }

func main() {
	fitHeap(containerMemory())
	os.Exit(run(os.Args[1:]))
}

func run(args []string) int {
	// Platforms repeat SIGTERM, so later signals must not cut a drain short.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	parser := kong.Must(&commands{},
		kong.Name("picdock"),
		kong.Description("Takes pictures in by URL or upload, stores each file once, and makes thumbnails and previews."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "help":
		args = append(args[1:], "--help")
	case args[0] == "--version":
		args = []string{"version"}
	}
	command, err := parser.Parse(args)
	if err != nil {
		err = usageError{fmt.Errorf("%w (see picdock --help)", err)}
	} else if err = command.Run(); err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "picdock:", db.Explain(err))
	if _, ok := errors.AsType[usageError](err); ok {
		return exitUsage
	}
	return exitFailure
}
