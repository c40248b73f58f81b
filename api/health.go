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
	if err := s.cfg.Store.CheckSchema(ctx); errors.Is(err, db.ErrSchemaBehind) {
		return web.Unavailable.Errorf("%s", err)
	} else if err != nil {
		return fmt.Errorf("%w: %w", web.Unavailable.Errorf("the database does not answer"), err)
	}
	if err := s.cfg.Bucket.Ping(ctx); err != nil {
		return fmt.Errorf("%w: %w", web.Unavailable.Errorf("the bucket does not answer"), err)
	}
	return s.healthy(w, r)
}
