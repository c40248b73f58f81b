package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/objects"
)

// services are an installation's settings, with its database and bucket open.
type services struct {
	settings
	store  *storage.Store
	bucket objects.Bucket
	log    *slog.Logger
}

// openServices reads the environment and opens what it names. Close the store when done.
func openServices(ctx context.Context, getenv func(string) string) (*services, error) {
	env := &environment{getenv: getenv}
	s := &services{settings: readSettings(env)}
	err := env.err()
	if err != nil {
		return nil, err
	}
	s.log = slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: s.logLevel}))
	if s.bucket, err = objects.Open(ctx, s.bucketURL, getenv); err != nil {
		return nil, usageError{fmt.Errorf("PICDOCK_BUCKET: %w", err)}
	}
	if s.store, err = openStore(ctx, s.database); err != nil {
		return nil, err
	}
	return s, nil
}

// run runs the parts of a process, and its metrics if asked for, until ctx ends or one fails.
func (s *services) run(ctx context.Context, parts ...func(context.Context) error) error {
	if s.metricsAddr != "" {
		parts = append(parts, s.serveMetrics)
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, part := range parts {
		group.Go(func() error { return part(ctx) })
	}
	return group.Wait()
}

// openDatabase is openServices for a command that needs nothing else.
func openDatabase(ctx context.Context) (*storage.Store, error) {
	env := &environment{getenv: os.Getenv}
	database := readDatabase(env)
	if err := env.err(); err != nil {
		return nil, err
	}
	return openStore(ctx, database)
}

func openStore(ctx context.Context, database storage.Config) (*storage.Store, error) {
	store, err := storage.Open(ctx, database)
	if err != nil {
		return nil, usageError{fmt.Errorf("DATABASE_URL: %w", err)}
	}
	return store, nil
}
