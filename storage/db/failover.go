package db

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// A failover leaves connections that never answer, or that lead to a standby. A short
// deadline would cut off slow queries too, so the server is asked which of the two it is.

const (
	connectLimit = 5 * time.Second
	// suspectAfter is how long a call waits before the server is asked whether it is at work on it.
	suspectAfter = 4 * time.Second
	// callLimit ends any call that gets no byte in answer, even one that the server is at work on.
	callLimit = 2 * time.Minute
	lookEvery = time.Second
)

// guardConnections makes the connections of config known to watch.
func (s *Store) guardConnections(config *pgx.ConnConfig) {
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectLimit
	}
	s.unwatched = config.Copy()
	config.DialFunc = s.sockets.dialWith(config.DialFunc)
	usual := config.OnPgError
	config.OnPgError = func(conn *pgconn.PgConn, err *pgconn.PgError) bool {
		if err.Code == pgerrcode.ReadOnlySQLTransaction {
			s.metStandby.Store(true)
		}
		return usual(conn, err)
	}
}

// watch drops connections that have gone silent or read-only, until ctx ends.
func (s *Store) watch(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(lookEvery):
		}
		if s.metStandby.Swap(false) {
			s.pool.Reset() // new connections may reach the new primary
		}
		if s.migrating.Load() == 0 {
			s.dropOverdue()
			s.dropSilent(ctx)
		}
	}
}

func (s *Store) dropOverdue() {
	for _, overdue := range s.sockets.where(func(c *socket) bool { return max(since(c.asked.Load()), since(c.reading.Load())) > callLimit }) {
		overdue.Close()
	}
}

func (s *Store) dropSilent(ctx context.Context) {
	askedBy := monotonic() - int64(suspectAfter)
	isSuspect := func(c *socket) bool {
		asked := c.asked.Load()
		return c.session.Load() != nil && asked != 0 && asked < askedBy
	}
	if len(s.sockets.where(isSuspect)) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, s.unwatched.ConnectTimeout+connectLimit)
	defer cancel()
	var busy []session
	conn, err := pgx.ConnectConfig(ctx, s.unwatched)
	if err == nil {
		defer conn.Close(ctx)
		busy, err = s.busySessions(ctx, conn)
	}
	if _, refused := errors.AsType[*pgconn.PgError](err); refused {
		return // the server is there, but will not say
	}
	// Behind a pooler, any session that has long been at work may be serving the call.
	silent := s.sockets.where(func(c *socket) bool {
		return isSuspect(c) && !slices.ContainsFunc(busy, func(b session) bool { return s.pooled || b.is(*c.session.Load()) })
	})
	if len(silent) == 0 {
		return
	}
	// What silenced one has most likely silenced all that have not been heard since.
	var pids []int32
	var starts []time.Time
	for _, c := range s.sockets.where(func(c *socket) bool { return c.heard.Load() < askedBy }) {
		c.Close()
		if its := c.session.Load(); its != nil {
			pids, starts = append(pids, its.PID), append(starts, its.Started)
		}
	}
	s.pool.Reset()
	if err == nil && !s.pooled {
		// The server may not know that they are gone, and they may hold locks. Failing this, idleTransactionLimit frees those.
		const end = `
			SELECT pg_terminate_backend(pid) FROM pg_stat_activity
			WHERE (pid, backend_start) IN (SELECT * FROM unnest($1::int[], $2::timestamptz[]))`
		_, _ = conn.Exec(ctx, end, pids, starts)
	}
}

// busySessions lists the sessions that may yet answer a suspect call.
func (s *Store) busySessions(ctx context.Context, conn *pgx.Conn) ([]session, error) {
	const atWork = `state NOT LIKE 'idle%' AND wait_event_type IS DISTINCT FROM 'Client'`
	condition := atWork + ` OR state_change > now() - interval '1 second'` // its answer may be on the way
	if s.pooled {
		condition = atWork + ` AND xact_start < now() - interval '1 second'`
	}
	return All[session](ctx, conn, `SELECT pid, backend_start FROM pg_stat_activity WHERE usename = session_user AND (`+condition+`)`)
}
