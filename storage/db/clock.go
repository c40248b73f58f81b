package db

import (
	"context"
	"time"
)

// Now is the time by the database's clock, by which everything is scheduled. It makes no call.
func (s *Store) Now() time.Time { return time.Now().Add(time.Duration(s.skew.Load())) }

// setClock keeps the skew that Now has been using unless the server's answer
// rules it out, so that a slow answer does not move the clock.
func (s *Store) setClock(ctx context.Context, q Querier) error {
	var theirs time.Time
	asked := time.Now()
	if err := q.QueryRow(ctx, `SELECT clock_timestamp()`).Scan(&theirs); err != nil {
		return err
	}
	least, most := time.Until(theirs), theirs.Sub(asked)
	if skew := time.Duration(s.skew.Load()); skew < least || skew > most {
		s.skew.Store(int64(least)) // a job that is scheduled a little early runs at once
	}
	return nil
}

// SetClock compares this machine's clock with the database's, as every new connection also does.
func (s *Store) SetClock(ctx context.Context) error {
	return ReadError("the time", s.setClock(ctx, s.pool))
}
