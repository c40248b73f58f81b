package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strconv"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/export"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

type exportCommand struct {
	Dir string `arg:"" help:"The folder to write to. It is made if need be."`

	Batch     string   `placeholder:"ID" help:"Only the pictures that this batch made or matched."`
	Tag       []string `placeholder:"TAG" help:"Only those that have all these tags."`
	Space     string   `placeholder:"ID|NAME" help:"Those of this space, not of the gallery."`
	Rendition string   `enum:"original,preview,thumbnail" default:"original" help:"original, preview or thumbnail."`
	Format    string   `enum:"files,webdataset" default:"files" help:"files, with pictures.csv, or webdataset, for shards as img2dataset writes them."`
	ShardSize int      `default:"10000" help:"How many pictures go in a shard."`
	Parallel  int      `default:"8" help:"How many files to download at once."`
	JSON      bool     `help:"Print each result as a line of JSON."`
}

func (exportCommand) Help() string {
	return `Calls the server at PICDOCK_URL with PICDOCK_API_KEY, which needs picture:read. Files that the folder has are checked and kept, so running again resumes. Exits 0 if every picture was saved, 1 if not, and 2 for bad usage.

Examples:

    picdock export backup/
    picdock export --batch 7 --rendition preview --format webdataset shards/`
}

// exportLine is a line of --json.
type exportLine struct {
	Path      string `json:"path"`
	Status    string `json:"status"`
	Message   string `json:"message,omitempty"`
	PictureID string `json:"pictureId"`
	Kept      bool   `json:"kept"`
}

func (c exportCommand) Run(ctx context.Context) error {
	if c.ShardSize < 1 || c.ShardSize > export.MaxShardSize {
		return usageError{errors.New("--shard-size should be from 1 to 10000")}
	}
	if err := checkParallel(c.Parallel); err != nil {
		return err
	}
	return withServer(c.JSON, func(server *client.Client, out *report.Report) error {
		selection, err := c.selection(ctx, server)
		if err != nil {
			return err
		}
		out.Stored, out.Duplicate = "saved", "kept"
		job := export.Export{
			Server: server, Dir: c.Dir, Selection: selection, Rendition: c.Rendition, Parallel: c.Parallel,
			OnStart: out.Start, OnFile: func(file export.File) error { return reportExported(file, out) },
		}
		if c.Format == "webdataset" {
			err = job.Shards(ctx, c.ShardSize)
		} else {
			err = job.Files(ctx)
		}
		if errors.Is(err, export.ErrFolder) {
			return usageError{err}
		} else if err != nil {
			return err
		}
		tally, err := out.Finish()
		switch {
		case tally != report.Tally{}:
		case c.Batch != "":
			out.Note("no picture of batch %s matches; check its id, and whether it was undone", c.Batch)
		case c.Space == "":
			out.Note("no picture in the gallery matches; those in a space need --space")
		}
		return cmp.Or(err, verdict(tally))
	})
}

func (c exportCommand) selection(ctx context.Context, server *client.Client) (url.Values, error) {
	selection := url.Values{"tag": slices.Sorted(slices.Values(c.Tag))}
	if c.Batch != "" {
		selection.Set("batchId", c.Batch)
	}
	spaceID, err := server.SpaceID(ctx, c.Space)
	if spaceID != 0 {
		selection.Set("spaceId", strconv.FormatInt(spaceID, 10))
	}
	return selection, err
}

func reportExported(file export.File, out *report.Report) error {
	line := exportLine{Path: file.Name, Status: "success", PictureID: strconv.FormatInt(file.Picture.ID, 10), Kept: file.Kept}
	if file.Err != nil {
		line.Status, line.Message = "failed", file.Err.Error()
	}
	encoded, err := json.Marshal(line)
	if err != nil {
		return err
	}
	return out.Add(report.Result{Source: line.Path, PictureID: line.PictureID, Duplicate: line.Kept, Failure: line.Message, JSON: encoded})
}
