package fetch

import (
	"errors"
	"net"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
)

// These are the faults that no server on loopback can play.
func TestDialErrorsAreExplained(t *testing.T) {
	t.Parallel()
	u := mustParse(t, "https://example.com/a")
	explain := func(cause error) error { return connectionError(u, &net.OpError{Op: "dial", Err: cause}) }

	assert.Equal(t, final("unreachable", "there is no host named example.com").shows(HostNotAsked), explain(&net.DNSError{IsNotFound: true}))
	assert.Equal(t, failing("unreachable", "the name example.com could not be looked up"), explain(&net.DNSError{IsTemporary: true}))
	assert.Equal(t, transient("unreachable", "example.com refused the connection").shows(HostRefused), explain(syscall.ECONNREFUSED))
	assert.Equal(t, failing("unreachable", "there is no route to example.com"), explain(syscall.EHOSTUNREACH))
	assert.Equal(t, failing("timeout", "connecting to example.com timed out"), explain(os.ErrDeadlineExceeded))

	_, blamed := errors.AsType[*Error](explain(syscall.EMFILE))
	assert.False(t, blamed, "running out of files is no fault of the URL")
}
