package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/storage/processes"
)

type serveCommand struct{}

func (serveCommand) Help() string { return settingsHelp }

func (serveCommand) Run(ctx context.Context) error {
	s, err := openServices(ctx, os.Getenv, frontListeners)
	if err != nil {
		return err
	}
	defer s.store.Close()
	listener, err := net.Listen("tcp", s.addr)
	if err != nil {
		return fmt.Errorf("%w; choose another address with PICDOCK_ADDR or PORT", err)
	}
	return s.run(ctx, func(ctx context.Context) error { return s.runFront(ctx, listener) })
}

func (s *services) runFront(ctx context.Context, listener net.Listener) error {
	cfg := s.front
	cfg.Store, cfg.Bucket, cfg.Log = s.store, s.bucket, s.log
	cfg.URL = cmp.Or(cfg.URL, urlOf(listener))
	server, err := api.New(cfg)
	if err != nil {
		return err
	}
	defer s.join(ctx, processes.Front)()
	s.log.Info("serving", "addr", listener.Addr().String(), "url", cfg.URL, "version", version())
	return server.Run(ctx, listener)
}

// urlOf is where this machine reaches a listener.
func urlOf(listener net.Listener) string {
	addr := listener.Addr().(*net.TCPAddr)
	host := addr.IP.String()
	if addr.IP.IsUnspecified() {
		host = "localhost"
	}
	return "http://" + net.JoinHostPort(host, strconv.Itoa(addr.Port))
}
