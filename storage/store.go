// Package storage is picdock's Postgres. Each family of tables is a package below
// this one, with plain SQL and a transaction for each exported method. A family imports
// only those before it: db; accounts, webhooks and processes; library; pairing and ingest;
// sources; consent; personal.
package storage

import (
	"context"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/personal"
	"github.com/picdock/picdock/storage/processes"
	"github.com/picdock/picdock/storage/sources"
	"github.com/picdock/picdock/storage/webhooks"
)

// The families' stores, under the names by which Store embeds them.
type (
	DB        = db.Store
	Accounts  = accounts.Store
	Webhooks  = webhooks.Store
	Library   = library.Store
	Ingests   = ingest.Store
	Sources   = sources.Store
	Consent   = consent.Store
	Processes = processes.Store
	Personal  = personal.Store
)

// Store is every family, on one pool. A handler or a job keeps only those that it needs.
type Store struct {
	*DB
	*Accounts
	*Webhooks
	*Library
	*Ingests
	*Sources
	*Consent
	*Processes
	*Personal
}

// Open returns a Store that connects on first use.
func Open(ctx context.Context, cfg db.Config) (*Store, error) {
	database, err := db.Open(ctx, cfg)
	if err != nil {
		return nil, err
	}
	pool := database.Pool()
	return &Store{
		database, accounts.New(pool), webhooks.New(pool), library.New(pool), ingest.New(pool),
		sources.New(pool), consent.New(pool), processes.New(pool), personal.New(pool),
	}, nil
}
