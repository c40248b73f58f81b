package db

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/picdock/picdock/migrations"
)

// Advisory locks. The high bytes spell "pic", to keep clear of other programs'.
const (
	migrateLock   = 0x706963_01
	AdmissionLock = 0x706963_02
	RecoveryLock  = 0x706963_03
)

// ErrSchemaBehind means that the database lacks some of this build's migrations.
var ErrSchemaBehind = errors.New("the database's schema is not up to date: run `picdock migrate`")

// Migrate brings the schema up to date, River's too, and returns how many
// migrations it applied. It is safe to run twice, or at once.
func (s *Store) Migrate(ctx context.Context) (applied int, err error) {
	s.migrating.Add(1) // which lifts the limit on a call
	defer s.migrating.Add(-1)
	// The lock is a transaction's, so that it holds through a pooler, and has
	// a connection of its own, so that waiting for it cannot drain the pool.
	conn, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return 0, fmt.Errorf("connect to the database: %w", err)
	}
	defer conn.Close(context.WithoutCancel(ctx))
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		// This transaction is idle for as long as the migrations take, and may wait as long for another's.
		const unlimit = `
			SELECT set_config(name, '0', true) FROM pg_settings
			WHERE name IN ('idle_in_transaction_session_timeout', 'transaction_timeout', 'statement_timeout', 'lock_timeout')`
		if _, err := tx.Exec(ctx, unlimit); err != nil {
			return fmt.Errorf("lock the schema: %w", err)
		}
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, migrateLock); err != nil {
			return fmt.Errorf("lock the schema: %w", err)
		}
		if err := s.checkHistory(ctx); err != nil {
			return err
		}
		applied, err = s.applyMigrations(ctx)
		return errors.Join(explainRights(err), s.revokeExposures(ctx))
	})
	return applied, err
}

func (s *Store) applyMigrations(ctx context.Context) (int, error) {
	if err := s.ensureSchema(ctx); err != nil {
		return 0, fmt.Errorf("create the schema: %w", err)
	}
	files, err := s.migrationFiles(ctx)
	if err != nil {
		return 0, fmt.Errorf("find pg_trgm: %w", err)
	}
	migrator, err := s.riverMigrator()
	if err != nil {
		return 0, err
	}
	rivers, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	if err != nil {
		return 0, fmt.Errorf("migrate River: %w", err)
	}

	db := stdlib.OpenDBFromPool(s.pool)
	defer db.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, db, files, goose.WithAllowOutofOrder(true)) // another program may have added later versions
	if err != nil {
		return 0, fmt.Errorf("load migrations: %w", err)
	}
	ours, err := provider.Up(ctx)
	if err != nil {
		return 0, fmt.Errorf("migrate: %w", err)
	}
	return len(rivers.Versions) + len(ours), nil
}

// CheckSchema returns nil if the database answers and has every migration of
// this build. A newer schema passes, so that an upgrade can roll.
func (s *Store) CheckSchema(ctx context.Context) error {
	files, err := fs.Glob(migrations.Files, "*.sql")
	if err != nil {
		return err
	}
	versions := make([]int64, len(files))
	for i, name := range files {
		if versions[i], err = goose.NumericComponent(name); err != nil {
			return err
		}
	}
	migrator, err := s.riverMigrator()
	if err != nil {
		return err
	}
	const query = `
		SELECT ARRAY(SELECT version_id FROM goose_db_version) @> $1 AND EXISTS (TABLE installation)
		   AND (SELECT count(*) FROM river_migration WHERE line = 'main') >= $2`
	var current bool
	err = s.pool.QueryRow(ctx, query, versions, len(migrator.AllVersions())).Scan(&current)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == pgerrcode.UndefinedTable {
		return ErrSchemaBehind
	}
	if err != nil {
		return fmt.Errorf("reach the database: %w", err)
	}
	if !current {
		return ErrSchemaBehind
	}
	return nil
}

func (s *Store) riverMigrator() (*rivermigrate.Migrator[pgx.Tx], error) {
	return rivermigrate.New(riverpgxv5.New(s.pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
}
