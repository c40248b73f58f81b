package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
)

type adoptCommand struct{}

func (adoptCommand) Help() string {
	return "Run it after restoring a backup, or moving the database or the bucket. Never run it on a copy that shares production's bucket."
}

var adoptionFindings = map[pairing.Standing]string{
	pairing.Foreign:   "The bucket was another installation's, which can no longer write to it or delete from it.",
	pairing.Unmarked:  "The bucket had no marker.",
	pairing.Guest:     "The bucket was this installation's, but this database could not delete from it. No other database now can.",
	pairing.Restarted: "This database owned the bucket already, and need no longer wait after Postgres's start.",
	pairing.Owner:     "This database owned the bucket already.",
}

func (adoptCommand) Run(ctx context.Context) error {
	s, err := openMigrated(ctx)
	if err != nil {
		return err
	}
	defer s.store.Close()
	found, err := s.pairedBucket().Adopt(ctx)
	if err != nil {
		return err
	}
	fmt.Println(adoptionFindings[found.Before])
	if found.Wanted > 0 {
		fmt.Printf("It holds %d of this database's %d oldest files.\n", found.Held, found.Wanted)
	}
	fmt.Println("This database is now the one that may delete from the bucket. Run `picdock fsck` to compare the two.")
	return nil
}

// pairedBucket is for a command that prints the standing itself, and so logs nothing.
func (s *services) pairedBucket() *pairing.Bucket {
	return pairing.Guard(s.store.Pool(), s.bucket, quietLog)
}

// checkPairing is doctor's check of a bucket that may not be the database's, such as a mistyped or unmounted folder.
func checkPairing(ctx context.Context, store *storage.Store, bucket objects.Bucket) error {
	standing, err := pairing.Guard(store.Pool(), bucket, quietLog).Check(ctx)
	switch {
	case err != nil:
		return err
	case standing == pairing.Guest:
		return warning{errors.New(standing.Advice())}
	default:
		return standing.Err()
	}
}

func checkDamage(ctx context.Context, store *storage.Store) error {
	total, _, err := store.DamagedBlobs(ctx, 0)
	if total > 0 {
		return warnf("%d are lost or altered in the bucket; `picdock fsck` lists them, and sending one again mends it", total)
	}
	return err
}

var quietLog = slog.New(slog.DiscardHandler)
