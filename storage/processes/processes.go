// Package processes knows which fronts and workers are running, and where their
// settings differ. It owns the table processes.
package processes

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/picdock/picdock/storage/db"
)

// ReportEvery is how often a process says that it runs. It counts as gone after missing three.
const ReportEvery = 10 * time.Second

const goneAfter = 3 * ReportEvery

// Role is what a process does. One that does both is listed twice.
type Role string

// The roles.
const (
	Front  Role = "front"
	Worker Role = "worker"
)

// Process is one running front or worker.
type Process struct {
	ID        uuid.UUID
	Role      Role
	Host      string // the machine's name, and the process's id there
	Version   string
	Digests   map[string]string // of each setting, by its name
	StartedAt time.Time         // set by the database
}

func (p Process) String() string { return string(p.Role) + " " + p.Host }

// Store is the table of processes.
type Store struct{ pool *pgxpool.Pool }

// New returns the Store on a pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool} }

// ReportProcess records that p runs, and forgets those that have long been gone.
func (s *Store) ReportProcess(ctx context.Context, p Process) error {
	const report = `
		WITH forgotten AS (DELETE FROM processes WHERE id <> $1 AND seen_at < now() - interval '1 hour')
		INSERT INTO processes (id, role, host, version, digests) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (id) DO UPDATE SET seen_at = now()`
	if _, err := s.pool.Exec(ctx, report, p.ID, p.Role, p.Host, p.Version, p.Digests); err != nil {
		return fmt.Errorf("report this process: %w", err)
	}
	return nil
}

// RetireProcess records that a process has stopped.
func (s *Store) RetireProcess(ctx context.Context, id uuid.UUID) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM processes WHERE id = $1`, id); err != nil {
		return fmt.Errorf("retire this process: %w", err)
	}
	return nil
}

// RunningProcesses lists the fronts and then the workers, oldest first.
func (s *Store) RunningProcesses(ctx context.Context) ([]Process, error) {
	const query = `
		SELECT id, role, host, version, digests, started_at FROM processes
		WHERE seen_at > now() - $1::interval ORDER BY role, started_at`
	running, err := db.All[Process](ctx, s.pool, query, goneAfter)
	return running, db.ReadError("processes", err)
}
