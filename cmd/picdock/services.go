package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/objects"
)

// A process holds a connection for each of its listeners, besides its pool.
const (
	frontListeners  = 1
	workerListeners = 2 // its own and River's
)

// services are an installation's settings, with its database and bucket open.
type services struct {
	settings
	store  *storage.Store
	bucket objects.Bucket
	log    *slog.Logger

	running atomic.Pointer[jobs.Worker] // nil in a front
}

// openServices reads the environment and opens what it names. Close the store when done.
func openServices(ctx context.Context, getenv func(string) string, listeners int) (*services, error) {
	env := &environment{getenv: getenv}
	s := &services{settings: readSettings(env)}
	s.log = slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: s.logLevel, ReplaceAttr: explainErrors}))
	if s.database.PoolSize > 0 {
		s.database.PoolSize += workerListeners - listeners
	}
	// Opening dials nothing, and is what finds the faults of these two settings.
	var bucketErr, storeErr error
	if s.bucketURL != "" {
		s.bucket, bucketErr = openBucket(ctx, s.bucketURL, getenv)
	}
	if s.database.URL != "" {
		s.store, storeErr = openStore(ctx, s.database)
	}
	return s, errors.Join(env.err(), bucketErr, storeErr)
}

func explainErrors(_ []string, attr slog.Attr) slog.Attr {
	if attr.Value.Kind() == slog.KindAny {
		if err, ok := attr.Value.Any().(error); ok {
			return slog.Any(attr.Key, db.Explain(err))
		}
	}
	return attr
}

// openMigrated is openServices for a command that cannot start on an old schema.
func openMigrated(ctx context.Context) (*services, error) {
	s, err := openServices(ctx, os.Getenv, workerListeners)
	if err != nil {
		return nil, err
	}
	if err := s.store.CheckSchema(ctx); err != nil {
		s.store.Close()
		return nil, err
	}
	return s, nil
}

func openBucket(ctx context.Context, bucketURL string, getenv func(string) string) (objects.Bucket, error) {
	bucket, err := objects.Open(ctx, bucketURL, getenv)
	if err != nil {
		return nil, usageError{fmt.Errorf("PICDOCK_BUCKET: %w", err)}
	}
	return bucket, nil
}

// run runs the parts of a process, and its metrics if asked for, until ctx ends or one fails.
func (s *services) run(ctx context.Context, parts ...func(context.Context) error) error {
	for _, stray := range findStrays(os.Environ(), s.names) {
		s.log.Warn("a variable is ignored", "reason", stray)
	}
	if s.tracing {
		flush, err := s.startTracing(ctx)
		if err != nil {
			return usageError{err}
		}
		defer flush()
	}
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

func openStore(ctx context.Context, database db.Config) (*storage.Store, error) {
	store, err := storage.Open(ctx, database)
	if err != nil {
		return nil, usageError{fmt.Errorf("DATABASE_URL: %w", err)}
	}
	return store, nil
}
