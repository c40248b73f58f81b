package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/jobs/lists"
)

const demoPictures = 10

const demoAdvice = `
Open the console:  %[1]s
  e-mail:          %[2]s
  password:        %[3]s

Or call the API:

  curl -N -X POST %[1]s/api/picture/upload/batch/selected \
    -H "Authorization: Bearer %[4]s" \
    -H "Content-Type: application/json" \
    -d '{"urlList":["%[5]s/landscape-42.jpg"],"tags":["demo"]}'

Still serving. Ctrl-C stops it, and the pictures are kept.
`

// runDemo ingests sample pictures through the API, and serves them until ctx ends.
func runDemo(ctx context.Context, frontURL string, env devEnv) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	origin := &http.Server{Handler: http.HandlerFunc(serveSample), ReadHeaderTimeout: time.Minute}
	defer origin.Close()
	go origin.Serve(listener) //nolint:errcheck // it ends when closed

	fmt.Printf("\nIngesting %d sample pictures, a duplicate and a URL that is not there:\n\n", demoPictures)
	if err := ingestSamples(ctx, frontURL, env["PICDOCK_API_KEY"], urlOf(listener)); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return fmt.Errorf("demo: %w", err)
	}
	fmt.Printf(demoAdvice, env["PICDOCK_URL"], env["PICDOCK_ADMIN_EMAIL"], env["PICDOCK_ADMIN_PASSWORD"], env["PICDOCK_API_KEY"], urlOf(listener))
	<-ctx.Done()
	return nil
}

func ingestSamples(ctx context.Context, frontURL, key, originURL string) error {
	var entries []lists.Entry
	for seed := 1; seed <= demoPictures; seed++ {
		entries = append(entries, lists.Entry{URL: fmt.Sprintf("%s/landscape-%d.jpg", originURL, seed)})
	}
	entries = append(entries, lists.Entry{URL: originURL + "/landscape-1.jpg?again"}, lists.Entry{URL: originURL + "/missing.jpg"})

	server, err := client.New(frontURL, key)
	if err != nil {
		return err
	}
	var list client.List
	defer list.Close()
	for _, entry := range entries {
		if err := list.Add(entry); err != nil {
			return err
		}
	}
	fields := client.BatchFields{Name: "Demo", Details: client.Details{Tags: []string{"demo"}, Category: "landscape"}}
	batches, err := server.Submit(ctx, fields, &list, "")
	if err != nil {
		return err
	}
	out := report.New(os.Stdout, os.Stdout, false)
	defer out.Close()
	_, err = follow(ctx, server, batches, out)
	return err
}

// serveSample draws the same picture for /landscape-N.jpg every time.
func serveSample(w http.ResponseWriter, r *http.Request) {
	seed, err := strconv.Atoi(strings.TrimSuffix(strings.TrimPrefix(r.URL.Path, "/landscape-"), ".jpg"))
	if err != nil {
		http.NotFound(w, r)
		return
	}
	_, _ = w.Write(sample.JPEG(seed, 1800, 1200))
}
