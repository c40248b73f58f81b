package storagetest

import (
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// Link is a way to a database on which connections can be made to go silent.
type Link struct {
	URL string
	era atomic.Int32 // a connection is silent once this has changed
}

// NewLink returns a Link to a database on loopback.
func NewLink(t testing.TB, databaseURL string) *Link {
	target, err := url.Parse(databaseURL)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := target.Host
	target.Host = listener.Addr().String()
	link := &Link{URL: target.String()}

	var conns []net.Conn
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			database, err := net.Dial("tcp", server)
			if err != nil {
				client.Close()
				continue
			}
			conns = append(conns, client, database)
			era := link.era.Load()
			go link.carry(era, client, database)
			go link.carry(era, database, client)
		}
	})
	t.Cleanup(func() {
		listener.Close()
		accepting.Wait()
		for _, conn := range conns {
			conn.Close()
		}
	})
	return link
}

func (l *Link) carry(era int32, from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if l.era.Load() != era {
			return
		}
		if err == nil {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			to.Close()
			return
		}
	}
}

// Silence has the open connections carry nothing more, not even their end. New ones work.
func (l *Link) Silence() { l.era.Add(1) }
