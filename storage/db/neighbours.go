package db

import (
	"context"
	"errors"
)

var errForeignHistory = errors.New("the table goose_db_version records another program's migrations, which picdock would take for its own; " +
	"give picdock a database of its own, or a schema by adding schema=picdock to DATABASE_URL")

// checkHistory refuses a schema in which a migration is recorded and has left none of picdock's tables.
func (s *Store) checkHistory(ctx context.Context) error {
	var hasHistory, foreign bool
	if err := s.pool.QueryRow(ctx, `SELECT to_regclass('goose_db_version') IS NOT NULL`).Scan(&hasHistory); err != nil || !hasHistory {
		return err
	}
	const query = `
		SELECT EXISTS (SELECT FROM goose_db_version WHERE version_id > 0) AND to_regclass('api_key_audit') IS NULL
		    OR EXISTS (SELECT FROM goose_db_version WHERE version_id = 6) AND to_regclass('installation') IS NULL`
	if err := s.pool.QueryRow(ctx, query).Scan(&foreign); err != nil || !foreign {
		return err
	}
	return errForeignHistory
}
