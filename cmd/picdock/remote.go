package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

// pictureFlags are what ingest, upload and source say about their pictures.
type pictureFlags struct {
	Tags         []string `placeholder:"TAG" help:"Tags for every picture."`
	Category     string   `placeholder:"TEXT" help:"A category for every picture."`
	Introduction string   `placeholder:"TEXT" help:"A description for every picture."`
	Space        string   `placeholder:"ID|NAME" help:"Put the pictures in this space, not in the gallery."`
}

func (f pictureFlags) details(ctx context.Context, server *client.Client) (client.Details, error) {
	spaceID, err := server.SpaceID(ctx, f.Space)
	return client.Details{Tags: f.tags(), Category: f.Category, Introduction: f.Introduction, SpaceID: spaceID}, err
}

func (f pictureFlags) tags() (tags []string) {
	for _, tag := range f.Tags {
		if tag = strings.TrimSpace(tag); tag != "" {
			tags = append(tags, tag)
		}
	}
	return tags
}

func checkParallel(files int) error {
	if files < 1 || files > 64 {
		return usageError{errors.New("--parallel should be from 1 to 64")}
	}
	return nil
}

// connect returns a client of the server that the environment names.
func connect(out *report.Report) (*client.Client, error) {
	server, err := client.New(cmp.Or(os.Getenv("PICDOCK_URL"), "http://127.0.0.1:8123"), os.Getenv("PICDOCK_API_KEY"))
	if err != nil {
		return nil, usageError{err}
	}
	server.OnRetry = func(err error) { out.Note("%s; trying again", err) }
	return server, nil
}

// withServer runs do with a client, and a report that prints text or JSON.
func withServer(asJSON bool, do func(*client.Client, *report.Report) error) error {
	out := report.New(os.Stdout, os.Stderr, asJSON)
	defer out.Close()
	server, err := connect(out)
	if err != nil {
		return err
	}
	return blameUsage(do(server, out))
}

// blameUsage marks a refusal that only another command line or key would avoid.
func blameUsage(err error) error {
	refused, ok := errors.AsType[*client.Refusal](err)
	if ok && !errors.Is(err, client.ErrUnavailable) && refused.Status != http.StatusPaymentRequired {
		return usageError{err}
	}
	return err
}

// verdict is an error if anything failed, for the exit status.
func verdict(tally report.Tally) error {
	if tally.Failed == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d failed", tally.Failed, tally.Stored+tally.Duplicates+tally.Failed)
}
