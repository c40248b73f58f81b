package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/localpg"
)

var loopback = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}

var loopbackSites = []string{"http://localhost:*", "http://127.0.0.1:*", "http://[::1]:*"}

type devCommand struct {
	Data     string `default:".picdock" type:"path" placeholder:"DIR" help:"Where the database, the bucket and dev.env are kept (default: ${default})."`
	Addr     string `default:"127.0.0.1:8123" placeholder:"HOST:PORT" help:"Where to listen (default: ${default})."`
	Demo     bool   `help:"Draw sample pictures, and ingest them through the API."`
	NoWorker bool   `help:"Run no worker, so that you can start your own."`
}

func (devCommand) Help() string {
	return `Makes an admin and a key, and writes them to DIR/dev.env. To join from another shell:

	set -a; . .picdock/dev.env; set +a
	picdock worker`
}

func (c devCommand) Run(ctx context.Context) error {
	if err := c.run(ctx); ctx.Err() == nil || !errors.Is(err, context.Canceled) {
		return err
	}
	return nil // stopped while it was starting
}

func (c devCommand) run(ctx context.Context) error {
	// First, so that a taken port is told at once. Nothing is answered before dev.env is written.
	listener, err := net.Listen("tcp", c.Addr)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}
	defer listener.Close()
	if err := os.MkdirAll(c.Data, 0o700); err != nil {
		return err
	}
	envPath := filepath.Join(c.Data, "dev.env")
	env, err := c.chooseSettings(envPath, listener)
	if err != nil {
		return err
	}
	// A shell that has sourced dev.env names the private Postgres too.
	if dir := filepath.Join(c.Data, "postgres"); env["DATABASE_URL"] == "" || localpg.Owns(dir, env["DATABASE_URL"]) {
		postgres, err := localpg.Start(ctx, dir)
		if err != nil {
			return err
		}
		defer postgres.Stop()
		env["DATABASE_URL"] = postgres.URL
	} else {
		fmt.Println("Joining the database that DATABASE_URL names.")
	}

	s, err := openServices(ctx, c.getenv(env), frontListeners+workerListeners)
	if err != nil {
		return err
	}
	defer s.store.Close()
	s.worker.Fetch.AllowNets = append(s.worker.Fetch.AllowNets, loopback...)
	if s.front.CORSOrigins == nil {
		s.front.CORSOrigins = loopbackSites
	}
	s.digests["PICDOCK_ALLOW_NETS"] = digest("PICDOCK_ALLOW_NETS", "", s.worker.Fetch.AllowNets)
	if _, err := migrate(ctx, s.store); err != nil {
		return err
	}
	if err := ensureDevAdmin(ctx, s.store, env); err != nil {
		return err
	}
	if err := env.write(envPath); err != nil {
		return err
	}
	fmt.Printf("picdock is at %s. Its admin's login and API key are in %s.\n", env["PICDOCK_URL"], envPath)

	parts := []func(context.Context) error{func(ctx context.Context) error { return s.runFront(ctx, listener) }}
	if !c.NoWorker {
		parts = append(parts, s.runWorker)
	}
	if c.Demo {
		parts = append(parts, func(ctx context.Context) error { return runDemo(ctx, urlOf(listener), env) })
	}
	return s.run(ctx, parts...)
}

// chooseSettings takes what the environment sets, then what the last run chose, and makes up the rest.
func (c devCommand) chooseSettings(envPath string, listener net.Listener) (devEnv, error) {
	last, err := readDevEnv(envPath)
	bucket := url.URL{Scheme: "file", Path: filepath.Join(c.Data, "bucket")}
	publicURL := os.Getenv("PICDOCK_URL")
	// A local address from a dev.env that the shell has sourced is another run's.
	sourced := os.Getenv("PICDOCK_ADMIN_PASSWORD") != "" || publicURL == last["PICDOCK_URL"]
	if base, _ := url.Parse(publicURL); publicURL == "" || (sourced && base != nil && isLocal(base.Hostname())) {
		publicURL = urlOf(listener)
	}
	return devEnv{
		"DATABASE_URL":           os.Getenv("DATABASE_URL"),
		"PICDOCK_BUCKET":         cmp.Or(os.Getenv("PICDOCK_BUCKET"), bucket.String()),
		"PICDOCK_SECRET":         cmp.Or(os.Getenv("PICDOCK_SECRET"), last["PICDOCK_SECRET"], rand.Text()+rand.Text()),
		"PICDOCK_URL":            publicURL,
		"PICDOCK_API_KEY":        last["PICDOCK_API_KEY"],
		"PICDOCK_ADMIN_EMAIL":    cmp.Or(os.Getenv("PICDOCK_ADMIN_EMAIL"), last["PICDOCK_ADMIN_EMAIL"], "admin@example.com"),
		"PICDOCK_ADMIN_PASSWORD": cmp.Or(os.Getenv("PICDOCK_ADMIN_PASSWORD"), last["PICDOCK_ADMIN_PASSWORD"], rand.Text()),
	}, err
}

func isLocal(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

func (c devCommand) getenv(env devEnv) func(string) string {
	defaults := devEnv{"PICDOCK_SIGNUP": "open"}
	if c.Demo {
		defaults["PICDOCK_LOG_LEVEL"] = "warn" // the terminal is for the batch's progress
	}
	return func(name string) string { return cmp.Or(env[name], os.Getenv(name), defaults[name]) }
}

// ensureDevAdmin makes the login and the key in env work, keeping the last run's if they still do.
func ensureDevAdmin(ctx context.Context, store *storage.Store, env devEnv) error {
	admin, err := auth.EnsureAdmin(ctx, store, env["PICDOCK_ADMIN_EMAIL"], env["PICDOCK_ADMIN_PASSWORD"])
	if err != nil {
		return err
	}
	if _, _, err := store.UseUserKey(ctx, env["PICDOCK_API_KEY"], netip.Addr{}); err == nil {
		return nil
	}
	key, err := auth.IssueKey(ctx, store, admin, accounts.KeySettings{Name: "dev"}, auth.Everything)
	env["PICDOCK_API_KEY"] = key.Plaintext
	return err
}
