// Package s3test gives a test a real S3 server on loopback, and stand-ins for
// what only Cloudflare has: R2's rate limit and the REST API.
package s3test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	bucketName = "pictures"

	// The server's keys are those that R2 would derive from this token.
	tokenID    = "0123456789abcdef0123456789abcdef"
	tokenValue = "a-token-for-tests"
)

var secretKey = fmt.Sprintf("%x", sha256.Sum256([]byte(tokenValue)))

// Env is a list of NAME=value, as exec.Cmd takes it.
type Env []string

// Get reads Env as os.Getenv reads the environment.
func (e Env) Get(name string) string {
	value := ""
	for _, entry := range e {
		if rest, ok := strings.CutPrefix(entry, name+"="); ok {
			value = rest
		}
	}
	return value
}

// Server is a versitygw process with one empty bucket.
type Server struct {
	// URL is the value for PICDOCK_BUCKET.
	URL string
	// Env holds the AWS_* variables that go with it.
	Env Env

	t       testing.TB
	program string
	dir     string
	addr    string
	stop    func() // nil while stopped
}

// New starts a Server that ends with the test. It skips the test if versitygw
// is not on PATH.
func New(t testing.TB) *Server {
	t.Helper()
	program, err := exec.LookPath("versitygw")
	if err != nil {
		t.Skip("versitygw is not on PATH; `make test` installs it")
	}
	s := &Server{
		Env: Env{"AWS_ACCESS_KEY_ID=" + tokenID, "AWS_SECRET_ACCESS_KEY=" + secretKey},
		t:   t, program: program, dir: t.TempDir(),
	}
	require.NoError(t, os.Mkdir(filepath.Join(s.dir, bucketName), 0o750))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s.addr = listener.Addr().String()
	s.URL = bucketURL("http://" + s.addr)
	listener.Close()

	t.Cleanup(s.Stop)
	s.Start()
	return s
}

func bucketURL(endpoint string) string {
	return "s3://" + bucketName + "?region=auto&endpoint=" + endpoint
}

// Start brings a stopped Server back, at the same address and with the same objects.
func (s *Server) Start() {
	s.t.Helper()
	var output bytes.Buffer
	cmd := exec.Command(s.program, "--port", s.addr, "--region", "auto", "--virtual-domain", "s3.test", "--quiet", "--keep-alive", "posix", s.dir)
	cmd.Env = []string{"ROOT_ACCESS_KEY=" + tokenID, "ROOT_SECRET_KEY=" + secretKey}
	cmd.Stdout, cmd.Stderr = &output, &output
	require.NoError(s.t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	s.stop = func() {
		_ = cmd.Process.Kill()
		<-exited
	}

	deadline := time.After(time.Minute)
	for {
		if conn, err := net.Dial("tcp", s.addr); err == nil {
			conn.Close()
			return
		}
		select {
		case <-exited:
			s.t.Fatalf("versitygw ended at once:\n%s", &output)
		case <-deadline:
			s.t.Fatal("versitygw did not listen within a minute")
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Stop kills the Server, in the middle of whatever it is doing.
func (s *Server) Stop() {
	if s.stop != nil {
		s.stop()
		s.stop = nil
	}
}
