package pairing

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// pairFirst judges a database that has never seen its marker: a new one, or one
// from before there were markers. It writes the marker if the two belong together.
func (b *Bucket) pairFirst(ctx context.Context) (standing Standing, err error) {
	err = b.locked(ctx, func(ctx context.Context, tx pgx.Tx, r record, m *marker) error {
		standing = judge(r, m)
		if r.Marked || standing == Foreign {
			return nil
		}
		if m == nil || m.Database == "" {
			if standing, err = b.judgeByFiles(ctx, tx); err != nil || standing < Guest {
				return err
			}
			if standing == Owner {
				return b.takeOwnership(ctx, tx, r)
			}
			if err := (marker{Installation: r.Installation}).write(ctx, b.Bucket); err != nil {
				return err
			}
		}
		_, err := tx.Exec(ctx, `UPDATE installation SET marked = true`)
		return err
	})
	return standing, err
}

func (b *Bucket) judgeByFiles(ctx context.Context, tx pgx.Tx) (Standing, error) {
	var used, copied bool
	const history = `SELECT copied, EXISTS (TABLE blobs) OR EXISTS (TABLE batches) OR EXISTS (TABLE ingests) OR EXISTS (TABLE staging_keys) FROM installation`
	if err := tx.QueryRow(ctx, history).Scan(&copied, &used); err != nil {
		return 0, err
	}
	held, wanted, err := b.holdsOldestFiles(ctx, tx)
	switch {
	case err != nil:
		return 0, err
	case held > 0 && copied:
		return Guest, nil
	case held > 0:
		return Owner, nil
	case wanted > 0:
		return Unmarked, nil
	}
	// The database has no file to know its bucket by.
	prefixes, ifOccupied := []string{string(library.Originals)}, Guest
	if !used {
		prefixes, ifOccupied = append(prefixes, library.StagingPrefix, library.WorkPrefix), Foreign
	}
	for _, prefix := range prefixes {
		for _, err := range b.List(ctx, prefix) {
			return ifOccupied, err
		}
	}
	return Owner, nil
}

// holdsOldestFiles looks for a few originals that any bucket of this database has long held.
func (b *Bucket) holdsOldestFiles(ctx context.Context, q db.Querier) (held, wanted int, err error) {
	hashes, err := library.OldestHashes(ctx, q)
	if err != nil {
		return 0, 0, err
	}
	for _, hash := range hashes {
		if _, err := objects.Size(ctx, b.Bucket, library.Originals.Key(hash)); err == nil {
			held++
		} else if !errors.Is(err, objects.ErrNotFound) {
			return 0, 0, err
		}
	}
	return held, len(hashes), nil
}
