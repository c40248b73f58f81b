package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

const maxParallelUploads = 64

type uploadCommand struct {
	Paths []string `arg:"" name:"path" help:"Pictures, or folders to search for them."`

	pictureFlags
	Parallel int  `default:"8" help:"How many files to send at once."`
	JSON     bool `help:"Print each result as a line of JSON."`
}

func (uploadCommand) Help() string {
	return `Calls the server at PICDOCK_URL with PICDOCK_API_KEY. Files that it has are skipped, so running again resumes. Exits 0 if every file succeeded, 1 if not, and 2 for bad usage.

Example:

    picdock upload --tags holiday ~/Pictures/2025`
}

// uploadLine is a line of --json, shaped like a batch's event.
type uploadLine struct {
	Path      string `json:"path"`
	Status    string `json:"status"`
	Message   string `json:"message,omitempty"`
	PictureID string `json:"pictureId,omitempty"`
	Duplicate bool   `json:"duplicate"`
}

func (c uploadCommand) Run(ctx context.Context) error {
	out := report.New(os.Stdout, os.Stderr, c.JSON)
	defer out.Close()
	if c.Parallel < 1 || c.Parallel > maxParallelUploads {
		return usageError{errors.New("--parallel should be from 1 to 64")}
	}
	server, err := connect(out)
	if err != nil {
		return err
	}
	paths, others, err := client.FindPictures(ctx, c.Paths)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err != nil {
		return usageError{err}
	}
	if others > 0 {
		out.Note("files left out because they are not pictures: %d", others)
	}

	out.Start(len(paths))
	err = server.UploadAll(ctx, paths, c.details(), c.Parallel, func(file client.Uploaded) error {
		line := uploadLine{Path: file.Path, Status: "success", PictureID: file.PictureID, Duplicate: file.Duplicate}
		if file.Err != nil {
			line.Status, line.Message = "failed", file.Err.Error()
		}
		encoded, err := json.Marshal(line)
		if err != nil {
			return err
		}
		return out.Add(report.Result{Source: line.Path, PictureID: line.PictureID, Duplicate: line.Duplicate, Failure: line.Message, JSON: encoded})
	})
	if err != nil {
		return blameUsage(err)
	}
	tally, err := out.Finish(nil)
	return errors.Join(err, verdict(tally))
}
