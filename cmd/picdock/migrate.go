package main

import (
	"context"
	"fmt"

	"github.com/picdock/picdock/storage"
)

type migrateCommand struct{}

func (migrateCommand) Run(ctx context.Context) error {
	store, err := openDatabase(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	applied, err := migrate(ctx, store)
	if err != nil {
		return err
	}
	fmt.Printf("The schema is up to date (%d migrations applied).\n", applied)
	return nil
}

// migrate also indexes an older release's pictures, which the first search would otherwise wait for.
func migrate(ctx context.Context, store *storage.Store) (applied int, err error) {
	if applied, err = store.Migrate(ctx); err != nil {
		return applied, err
	}
	return applied, store.IndexOlderPictures(ctx)
}
