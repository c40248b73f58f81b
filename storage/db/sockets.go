package db

import (
	"context"
	"crypto/tls"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// session names a connection on the server. A pid alone may be another's after a failover.
type session struct {
	PID     int32
	Started time.Time
}

func (s session) is(other session) bool { return s.PID == other.PID && s.Started.Equal(other.Started) }

// socket is a connection to the database that knows whether it waits for an answer.
type socket struct {
	net.Conn
	set     *sockets
	session atomic.Pointer[session] // of the pool's connections; the others set deadlines of their own

	// Times by monotonic, or zero.
	asked   atomic.Int64 // the last write, unless something has been read since
	reading atomic.Int64 // the start of a read that has not returned
	heard   atomic.Int64 // the last read
}

var processStart = time.Now()

func monotonic() int64 { return int64(time.Since(processStart)) }

// since is zero for a time that is.
func since(at int64) time.Duration {
	if at == 0 {
		return 0
	}
	return time.Duration(monotonic() - at)
}

func (s *socket) Read(p []byte) (int, error) {
	s.reading.Store(monotonic())
	n, err := s.Conn.Read(p)
	if s.reading.Store(0); n > 0 {
		s.asked.Store(0)
		s.heard.Store(monotonic())
	}
	return n, err
}

// Write goes in pieces, so that a long statement on a slow link is not taken for silence.
func (s *socket) Write(p []byte) (written int, err error) {
	const piece = 256 << 10
	for n := 0; written < len(p) && err == nil; written += n {
		s.asked.Store(monotonic())
		n, err = s.Conn.Write(p[written:min(written+piece, len(p))])
	}
	return written, err
}

func (s *socket) Close() error {
	s.set.open.Delete(s)
	return s.Conn.Close()
}

// sockets is every open connection of a Store.
type sockets struct{ open sync.Map }

func (set *sockets) dialWith(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := dial(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		s := &socket{Conn: conn, set: set}
		s.heard.Store(monotonic())
		set.open.Store(s, nil)
		return s, nil
	}
}

func (set *sockets) where(holds func(*socket) bool) (found []*socket) {
	for key := range set.open.Range {
		if s := key.(*socket); holds(s) {
			found = append(found, s)
		}
	}
	return found
}

// enlist has one of the pool's connections watched.
func enlist(ctx context.Context, conn *pgx.Conn) error {
	its, err := One[session](ctx, conn, `SELECT pid, coalesce(backend_start, now()) FROM pg_stat_get_activity(pg_backend_pid())`)
	inner := conn.PgConn().Conn()
	if encrypted, ok := inner.(*tls.Conn); ok {
		inner = encrypted.NetConn()
	}
	if s, ok := inner.(*socket); ok {
		s.session.Store(&its)
	}
	return err
}
