package pairing

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/library"
)

// Adoption is what Adopt found.
type Adoption struct {
	Before Standing
	// The bucket holds Held of the database's oldest files, of which it looked for Wanted.
	Held, Wanted int
}

// Adopt makes this database the Owner, whatever the marker says. A former owner stops deleting.
func (b *Bucket) Adopt(ctx context.Context) (found Adoption, err error) {
	defer b.forget()
	err = b.locked(ctx, func(ctx context.Context, tx pgx.Tx, r record, m *marker) error {
		found.Before = judge(r, m)
		if found.Held, found.Wanted, err = b.holdsOldestFiles(ctx, tx); err != nil {
			return err
		}
		if found.Before < Restarted {
			if err := library.DoubtClaims(ctx, tx); err != nil {
				return err
			}
		}
		// Copies of this database know its next token, so that one is not used.
		if err := tx.QueryRow(ctx, `UPDATE installation SET next_token = gen_random_uuid() RETURNING next_token`).Scan(&r.NextToken); err != nil {
			return err
		}
		return b.takeOwnership(ctx, tx, r)
	})
	return found, err
}

// Join makes a database with no files a Guest of a Foreign bucket's installation, so that it can recover the files.
func (b *Bucket) Join(ctx context.Context) error {
	defer b.forget()
	return b.locked(ctx, func(ctx context.Context, tx pgx.Tx, r record, m *marker) error {
		if hashes, err := library.OldestHashes(ctx, tx); err != nil {
			return err
		} else if len(hashes) > 0 {
			return errors.New("the bucket is another installation's, and this database has files of its own; recover into a new database")
		}
		if m == nil || m.Installation == "" {
			m = &marker{Installation: r.Installation}
			if err := m.write(ctx, b.Bucket); err != nil {
				return err
			}
		}
		_, err := tx.Exec(ctx, `UPDATE installation SET id = $1, marked = true`, m.Installation)
		return err
	})
}
