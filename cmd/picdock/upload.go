package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

type uploadCommand struct {
	Paths []string `arg:"" name:"path" help:"Pictures, or folders to search for them."`

	pictureFlags
	Exclude  []string `sep:"none" placeholder:"PATTERN" help:"Pass over the files and folders of this name, such as drafts or '*.png'. May be repeated."`
	DryRun   bool     `help:"Print the files that would be sent, and call no server."`
	Parallel int      `default:"8" help:"How many files to send at once."`
	JSON     bool     `help:"Print each result as a line of JSON."`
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
	if err := checkParallel(c.Parallel); err != nil {
		return err
	}
	search, err := client.FindPictures(ctx, c.Paths, c.Exclude)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	noteLeftOut(search, out)
	if err != nil {
		return usageError{err}
	}
	if c.DryRun {
		return printFiles(search.Files, out)
	}
	server, err := connect(out)
	if err != nil {
		return err
	}
	details, err := c.details(ctx, server)
	if err != nil {
		return blameUsage(err)
	}

	out.Start(len(search.Files))
	err = server.UploadAll(ctx, search.Files, details, c.Parallel, func(file client.Uploaded) error {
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
	tally, err := out.Finish()
	return errors.Join(err, verdict(tally))
}

func noteLeftOut(search client.Search, out *report.Report) {
	var kinds []string
	total := 0
	for _, extension := range slices.Sorted(maps.Keys(search.Others)) {
		total += search.Others[extension]
		kinds = append(kinds, fmt.Sprint(search.Others[extension], " ", cmp.Or(extension, "with no extension")))
	}
	if total > 0 {
		out.Note("files left out because they are not pictures: %d (%s)", total, strings.Join(kinds, ", "))
	}
	if search.Excluded > 0 {
		out.Note("files and folders left out because they are excluded, or a system's own: %d", search.Excluded)
	}
}

func printFiles(files []client.File, out *report.Report) error {
	for _, file := range files {
		encoded, err := json.Marshal(struct {
			Path string `json:"path"`
		}{file.Path})
		if err := cmp.Or(err, out.Print(file.Path, encoded)); err != nil {
			return err
		}
	}
	return nil
}
