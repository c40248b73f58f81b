package main

import (
	"context"
	"fmt"
)

type migrateCommand struct{}

func (migrateCommand) Run(ctx context.Context) error {
	store, err := openDatabase(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	applied, err := store.Migrate(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("The schema is up to date (%d migrations applied).\n", applied)
	return nil
}
