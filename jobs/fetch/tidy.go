package fetch

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"sync/atomic"

	"golang.org/x/net/http/httpguts"
)

// tidyConn is an HTTP/1 connection that mends or drops the header lines which
// curl and browsers pass over, but for which net/http refuses the whole answer.
// Its requests must have no body: each write is taken to start an exchange.
type tidyConn struct {
	net.Conn
	wire    *bufio.Reader
	headDue atomic.Bool
	head    []byte // tidied, and not yet read
}

func newTidyConn(conn net.Conn) *tidyConn {
	return &tidyConn{Conn: conn, wire: bufio.NewReaderSize(conn, 2<<10)}
}

func withTidyHeaders(dial dialFunc) dialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return newTidyConn(conn), nil
	}
}

func (c *tidyConn) Write(p []byte) (int, error) {
	c.headDue.Store(true)
	return c.Conn.Write(p)
}

func (c *tidyConn) Read(p []byte) (int, error) {
	if len(c.head) == 0 {
		// net/http starts to read before it writes the request, so only bytes that
		// have arrived can be told to be a head. It reads heads in small pieces.
		if len(p) <= 4<<10 {
			if _, err := c.wire.Peek(1); err != nil {
				return 0, err
			}
		}
		if !c.headDue.Swap(false) {
			return c.wire.Read(p)
		}
		var err error
		if c.head, err = c.readHead(); err != nil {
			return 0, err
		}
	}
	n := copy(p, c.head)
	if c.head = c.head[n:]; len(c.head) == 0 {
		c.head = nil
	}
	return n, nil
}

// readHead reads a status line and its headers, and gives them tidied.
func (c *tidyConn) readHead() ([]byte, error) {
	var raw []byte
	for lineStart := 0; ; {
		part, err := c.wire.ReadSlice('\n')
		if raw = append(raw, part...); len(raw) > maxResponseHeaderBytes {
			return nil, textproto.ProtocolError("the headers are too long")
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil {
			return nil, err
		}
		status := bytes.TrimLeft(raw, "\r\n")
		if len(status) > 0 && !bytes.HasPrefix(status, []byte("HTTP/")) {
			return raw, nil // no HTTP at all, as net/http will say
		}
		if len(status) > 0 && len(bytes.TrimRight(raw[lineStart:], "\r\n")) == 0 {
			if bytes.HasPrefix(status[min(len(status), len("HTTP/1.1")):], []byte(" 1")) {
				c.headDue.Store(true) // an interim answer, such as 103 Early Hints
			}
			return tidyHead(string(status)), nil
		}
		lineStart = len(raw)
	}
}

func tidyHead(head string) []byte {
	status, fields, _ := strings.Cut(head, "\n")
	out := append(append(make([]byte, 0, len(head)+32), status...), '\n')
	chunked, foldable := false, false
	for line := range strings.Lines(fields) {
		line = blankControls(strings.TrimRight(line, "\r\n"))
		if strings.HasPrefix(line, " ") {
			if foldable {
				out = append(append(out, line...), "\r\n"...)
			}
			continue
		}
		name, value, ok := strings.Cut(line, ":")
		name = strings.TrimRight(name, " ")
		switch foldable = false; {
		case !ok || !httpguts.ValidHeaderFieldName(name):
			continue
		case strings.EqualFold(name, "Transfer-Encoding"): // also "identity", or "chunked" twice
			chunked = chunked || strings.Contains(strings.ToLower(value), "chunked")
			continue
		case strings.EqualFold(name, "Content-Length"):
			if value, ok = singleLength(value); !ok {
				continue
			}
		default:
			foldable = true
		}
		out = append(append(append(append(out, name...), ':'), value...), "\r\n"...)
	}
	if chunked {
		out = append(out, "Transfer-Encoding: chunked\r\n"...)
	}
	return append(out, "\r\n"...)
}

// singleLength reads a Content-Length such as "12" or "12, 12".
func singleLength(value string) (string, bool) {
	first, _, _ := strings.Cut(value, ",")
	first = strings.TrimSpace(first)
	for other := range strings.SplitSeq(value, ",") {
		if strings.TrimSpace(other) != first {
			return value, true // lengths that disagree stay an error
		}
	}
	_, err := strconv.ParseUint(first, 10, 63)
	return first, err == nil
}

// blankControls turns control characters into spaces. It leaves bytes that are
// no UTF-8, which may be a file's name, and NUL, which curl refuses too.
func blankControls(line string) string {
	var out []byte
	for i := range len(line) {
		if c := line[i]; c != 0 && c < ' ' || c == 0x7f {
			if out == nil {
				out = []byte(line)
			}
			out[i] = ' '
		}
	}
	if out == nil {
		return line
	}
	return string(out)
}
