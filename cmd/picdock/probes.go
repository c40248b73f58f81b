package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

// probe answers a platform's health check on the metrics address.
func probe(check func(context.Context) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), scrapeTimeout)
		defer cancel()
		if err := check(ctx); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// alive fails if only a restart would help.
func (s *services) alive(context.Context) error {
	if worker := s.running.Load(); worker != nil {
		return worker.Alive()
	}
	return nil
}

func (s *services) ready(ctx context.Context) error {
	if worker := s.running.Load(); worker != nil {
		return errors.Join(worker.Alive(), worker.Ready(ctx))
	}
	return errors.Join(s.store.CheckReady(ctx), s.pairedBucket().Ping(ctx))
}
