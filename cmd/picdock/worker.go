package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/processes"
)

type workerCommand struct {
	Queues []string `placeholder:"NAME" help:"Serve only these queues, of fetch, render, promote, webhooks and maintenance."`
}

func (workerCommand) Help() string { return settingsHelp }

func (c workerCommand) Validate() error {
	for _, name := range c.Queues {
		if !slices.Contains(jobs.QueueNames(), name) {
			return fmt.Errorf("there is no queue %q: choose from %s", name, strings.Join(jobs.QueueNames(), ", "))
		}
	}
	return nil
}

func (c workerCommand) Run(ctx context.Context) error {
	s, err := openMigrated(ctx)
	if err != nil {
		return err
	}
	defer s.store.Close()
	s.worker.Queues = c.Queues
	return s.run(ctx, s.runWorker)
}

func (s *services) newWorker() (*jobs.Worker, error) {
	cfg := s.worker
	cfg.Store, cfg.Bucket, cfg.Log = s.store, s.bucket, s.log
	return jobs.NewWorker(cfg)
}

func (s *services) runWorker(ctx context.Context) error {
	worker, err := s.newWorker()
	if err != nil {
		return err
	}
	for _, codec := range imaging.Codecs() {
		if codec.Library == "" {
			s.log.Warn("a native codec is missing", "codec", codec.Name, "effect", codec.Without, "advice", codec.Advice)
		} else {
			s.log.Info("using a native codec", "codec", codec.Name, "library", codec.Library)
		}
	}
	go func() {
		for _, advice := range objects.Advice(ctx, s.bucket) {
			s.log.Warn("the bucket could be set up better", "advice", advice)
		}
	}()
	s.running.Store(worker)
	defer s.join(ctx, processes.Worker)()
	s.log.Info("working", "version", version())
	defer s.log.Info("drained")
	return worker.Run(ctx)
}
