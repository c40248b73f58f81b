// Package localpg runs a private Postgres from the machine's own binaries, for
// `picdock dev` and for tests. It listens on loopback, behind a random
// password, and stops when the process that started it ends, even by SIGKILL.
package localpg

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

const pollInterval = 20 * time.Millisecond

// leash becomes Postgres, having left a shell behind that asks it for a fast
// shutdown when the pipe on descriptor 4 closes.
const leash = `(read -r _ <&4; kill -INT $$) 3<&- >/dev/null 2>&1 & exec "$@" 4<&-`

// Server is a running Postgres.
type Server struct {
	// URL reaches its database, as the superuser.
	URL string

	leash  *os.File
	exited chan struct{}
}

// Start runs the server kept in dir, making it on first use. Each setting is a
// "name=value" of postgresql.conf.
func Start(ctx context.Context, dir string, settings ...string) (*Server, error) {
	home, err := openHome(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer home.handle.Close()
	binaries, err := findBinaries(home.file("data"))
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(home.file("data")); os.IsNotExist(err) {
		if err := initialize(home, binaries); err != nil {
			return nil, err
		}
	}
	server, err := launch(home, binaries, settings)
	if err != nil {
		return nil, fmt.Errorf("start Postgres: %w", err)
	}
	if err := server.awaitReady(ctx, home.file("log")); err != nil {
		server.Stop()
		return nil, err
	}
	return server, nil
}

// Owns reports whether url is one that the server kept in dir has had.
func Owns(dir, url string) bool {
	password, err := os.ReadFile(filepath.Join(dir, "password"))
	return err == nil && strings.HasPrefix(url, "postgres://picdock:"+string(password)+"@127.0.0.1:")
}

// Stop shuts the server down and waits for it.
func (s *Server) Stop() {
	s.leash.Close()
	<-s.exited
}

// initialize makes the data aside and renames it, so that an interrupted first
// run leaves nothing half made.
func initialize(home *home, binaries string) error {
	if err := os.RemoveAll(home.file("new")); err != nil {
		return err
	}
	if err := home.writeFile("password", rand.Text()); err != nil {
		return err
	}
	// Trigram indexes take their idea of a letter from the locale.
	locale := "C.UTF-8"
	if runtime.GOOS == "darwin" {
		locale = "en_US.UTF-8"
	}
	output, err := home.command(filepath.Join(binaries, "initdb"),
		"--pgdata", home.childFile("new"), "--username", "picdock", "--pwfile", home.childFile("password"),
		"--auth", "scram-sha-256", "--encoding", "UTF8", "--locale", "C", "--lc-ctype", locale,
	).CombinedOutput()
	if err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, output)
	}
	return os.Rename(home.file("new"), home.file("data"))
}

func launch(home *home, binaries string, settings []string) (*Server, error) {
	password, err := os.ReadFile(home.file("password"))
	if err != nil {
		return nil, err
	}
	port, err := choosePort(home)
	if err != nil {
		return nil, err
	}
	// The lock on home proves it stale, whatever has its process id now.
	if err := os.RemoveAll(home.file("data/postmaster.pid")); err != nil {
		return nil, err
	}
	log, err := os.OpenFile(home.file("log"), os.O_CREATE|os.O_TRUNC|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	theirEnd, ourEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer theirEnd.Close()

	args := []string{"-c", leash, "sh", filepath.Join(binaries, "postgres"), "-D", home.childFile("data"), "-p", port}
	for _, setting := range append([]string{"listen_addresses=127.0.0.1", "unix_socket_directories=", "max_connections=300"}, settings...) {
		args = append(args, "-c", setting)
	}
	cmd := home.command("/bin/sh", args...)
	cmd.ExtraFiles = append(cmd.ExtraFiles, theirEnd)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		ourEnd.Close()
		return nil, err
	}
	server := &Server{
		URL:    fmt.Sprintf("postgres://picdock:%s@127.0.0.1:%s/postgres?sslmode=disable", password, port),
		leash:  ourEnd,
		exited: make(chan struct{}),
	}
	go func() {
		_ = cmd.Wait() // the log says why
		ourEnd.Close()
		close(server.exited)
	}()
	return server, nil
}

// choosePort keeps the last run's port if it is free, so that processes which
// joined that run find this one.
func choosePort(home *home) (string, error) {
	last, _ := os.ReadFile(home.file("port"))
	listener, err := net.Listen("tcp", "127.0.0.1:"+string(last))
	if err != nil {
		if listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			return "", err
		}
	}
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port, home.writeFile("port", port)
}

func (s *Server) awaitReady(ctx context.Context, logPath string) error {
	for {
		if conn, err := pgx.Connect(ctx, s.URL); err == nil {
			return conn.Close(ctx)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("wait for Postgres: %w", ctx.Err())
		case <-s.exited:
			log, _ := os.ReadFile(logPath)
			return fmt.Errorf("the private Postgres stopped as it started:\n%s", log)
		case <-time.After(pollInterval):
		}
	}
}
