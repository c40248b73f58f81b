package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/processes"
)

const signOffTimeout = 2 * time.Second

// ownSettings may differ from one process to the next.
var ownSettings = []string{
	"DATABASE_URL", "PICDOCK_POOLED", "PICDOCK_DB_CONNECTIONS", "PORT", "PICDOCK_ADDR", "PICDOCK_METRICS_ADDR", "PICDOCK_LOG_LEVEL",
	"PICDOCK_DECODE_MEMORY", "PICDOCK_DOWNLOADS", "OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT",
}

// digest stands for a setting's value in the database. It is too short to give a secret away.
func digest[T any](name, text string, value T) string {
	switch any(value).(type) {
	case bool, int, int64, string, time.Duration, accounts.Money, []netip.Prefix:
		text = fmt.Sprint(value) // so that 100MiB is 104857600
	}
	sum := sha256.Sum256([]byte(name + "=" + text))
	return fmt.Sprintf("%x", sum[:4])
}

func (s settings) process(role processes.Role) processes.Process {
	host, _ := os.Hostname()
	return processes.Process{ID: uuid.New(), Role: role, Host: fmt.Sprintf("%s:%d", host, os.Getpid()), Version: version(), Digests: s.digests}
}

// join lists this process among the installation's until leave is called.
func (s *services) join(ctx context.Context, role processes.Role) (leave func()) {
	ctx, cancel := context.WithCancel(ctx)
	var reporting sync.WaitGroup
	reporting.Go(func() { s.report(ctx, role) })
	return func() {
		cancel()
		reporting.Wait()
	}
}

// report keeps this process listed until ctx ends, and logs each setting on which others begin to differ.
func (s *services) report(ctx context.Context, role processes.Role) {
	self := s.process(role)
	var told []string
	for ctx.Err() == nil {
		// The heartbeat and /readyz tell of a database that is out of reach.
		if differences, err := s.reportOnce(ctx, self); err == nil {
			for _, difference := range differences {
				if !slices.Contains(told, difference) {
					s.log.Warn("processes disagree", "difference", difference)
				}
			}
			told = differences
		}
		select {
		case <-ctx.Done():
		case <-time.After(processes.ReportEvery):
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), signOffTimeout)
	defer cancel()
	_ = s.store.RetireProcess(ctx, self.ID) // otherwise it soon counts as gone
}

func (s *services) reportOnce(ctx context.Context, self processes.Process) (differences []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, processes.ReportEvery)
	defer cancel()
	if err := s.store.ReportProcess(ctx, self); err != nil {
		return nil, err
	}
	running, err := s.store.RunningProcesses(ctx)
	for _, difference := range processes.Differences(running) {
		differences = append(differences, difference.String())
	}
	return differences, err
}
