package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/pairing"
)

const readyTimeout = 5 * time.Second

func (s *Server) healthy(w http.ResponseWriter, _ *http.Request) error {
	_, err := io.WriteString(w, "ok\n")
	return err
}

// ready tells the caller which part fails, and only the log why.
func (s *Server) ready(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
	defer cancel()
	if err := s.cfg.Store.CheckReady(ctx); errors.Is(err, db.ErrSchemaBehind) || errors.Is(err, db.ErrReadOnly) {
		return web.Unavailable.Errorf("%s", err)
	} else if err != nil {
		return fmt.Errorf("%w: %w", web.Unavailable.Errorf("the database does not answer"), err)
	}
	if err := s.cfg.Bucket.Ping(ctx); errors.Is(err, pairing.ErrWrongBucket) {
		return web.Unavailable.Errorf("%s; run `picdock doctor`", pairing.ErrWrongBucket)
	} else if err != nil {
		return fmt.Errorf("%w: %w", web.Unavailable.Errorf("the bucket does not answer"), err)
	}
	return s.healthy(w, r)
}
