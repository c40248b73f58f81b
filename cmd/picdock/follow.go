package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

// followFlags are for the commands that start batches.
type followFlags struct {
	Out    string `xor:"out" placeholder:"FILE" help:"Write a row for each URL here at the end: CSV, or JSON Lines if the name ends in .jsonl."`
	BOM    bool   `help:"Start that CSV with a byte-order mark, which Excel needs to read accents."`
	JSON   bool   `help:"Print each event of the batch as a line of JSON."`
	Detach bool   `xor:"mode,out" help:"Print the batch's id, and do not wait."`
}

// startAndFollow takes the batches that start returns to their end, as the flags say.
func (f followFlags) startAndFollow(ctx context.Context, server *client.Client, out *report.Report, start func() ([]client.Batch, error)) error {
	results := resultsFile{path: f.Out, bom: f.BOM}
	if err := results.checkWritable(); err != nil {
		return err
	}
	batches, err := start()
	if err != nil || len(batches) == 0 {
		return err
	}
	if f.Detach {
		for _, batch := range batches {
			err = cmp.Or(err, out.Print(batch.ID, batch.JSON))
		}
		return err
	}
	tally, err := follow(ctx, server, batches, out)
	if err == nil && f.Out != "" {
		if err = results.save(ctx, server, batches); err != nil {
			err = fmt.Errorf("%w; picdock batch results %s asks for them again", err, idsOf(batches))
		}
	}
	return cmp.Or(err, verdict(tally))
}

// follow reports each URL of some batches. It takes one batch after another, as one list.
func follow(ctx context.Context, server *client.Client, batches []client.Batch, out *report.Report) (report.Tally, error) {
	total := 0
	for _, batch := range batches {
		out.Note("batch %s", batch.ID)
		total += batch.Total
	}
	out.Start(total)
	for _, batch := range batches {
		if err := followOne(ctx, server, batch.ID, out); err != nil {
			return report.Tally{}, fmt.Errorf("%w; the batch goes on, and picdock ingest --batch %s follows it again", err, idsOf(batches))
		}
	}
	return out.Finish()
}

func followOne(ctx context.Context, server *client.Client, id string, out *report.Report) error {
	watching, stop := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() { tellOfWaits(watching, server, id, out) })
	defer watcher.Wait()
	defer stop()

	return server.Follow(ctx, id, func(event client.Event) error {
		if event.Done {
			return out.PrintJSON(event.JSON)
		}
		result := report.Result{Source: event.URL, PictureID: event.PictureID, Duplicate: event.Duplicate, JSON: event.JSON}
		if event.Status != "success" {
			result.Failure = fmt.Sprintf("%s (%s)", event.Message, cmp.Or(event.ErrorCode, event.Status))
		}
		return out.Add(result)
	})
}

var errNoBatch = usageError{errors.New("give the id of a batch")}

// splitIDs takes ids separated by commas, or by lines as --detach prints them.
func splitIDs(ids string) []string { return strings.Fields(strings.ReplaceAll(ids, ",", " ")) }

func findBatches(ctx context.Context, server *client.Client, ids string) (batches []client.Batch, err error) {
	for _, id := range splitIDs(ids) {
		batch, err := server.Batch(ctx, id)
		if err != nil {
			return nil, err
		}
		batches = append(batches, batch)
	}
	if len(batches) == 0 {
		return nil, errNoBatch
	}
	return batches, nil
}

func idsOf(batches []client.Batch) string {
	ids := make([]string, len(batches))
	for i, batch := range batches {
		ids[i] = batch.ID
	}
	return strings.Join(ids, ",")
}
