package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/spool"
)

// The server's limits. It may hang up on a body past them, which would look like an outage.
const (
	maxBatchURLs  = 100_000
	maxBatchBytes = 64 << 20

	// maxPartBytes leaves room for a batch's own fields.
	maxPartBytes = maxBatchBytes - 1<<20
)

// List gathers entries on the disk, in parts that each fit a batch, so that a list
// is known to be whole before any of it is sent. The zero value is empty.
type List struct {
	// NamePrefix is the batches' own. A batch counts from 1, so later parts name their entries themselves.
	NamePrefix string

	lines  spool.File // as JSON Lines
	writer *bufio.Writer
	parts  []part
	count  int
}

type part struct {
	count int
	size  int64
}

// Add appends an entry.
func (l *List) Add(entry lists.Entry) error {
	if l.writer == nil {
		l.writer, l.parts = bufio.NewWriterSize(&l.lines, 64<<10), []part{{}}
	}
	line, err := l.encode(entry)
	last := &l.parts[len(l.parts)-1]
	if last.count == maxBatchURLs || last.count > 0 && last.size+int64(len(line)) > maxPartBytes {
		l.parts = append(l.parts, part{})
		return l.Add(entry)
	}
	if err != nil {
		return err
	}
	l.count, last.count, last.size = l.count+1, last.count+1, last.size+int64(len(line))
	_, err = l.writer.Write(line)
	return err
}

func (l *List) encode(entry lists.Entry) ([]byte, error) {
	if len(l.parts) > 1 && l.NamePrefix != "" && entry.Name == "" {
		entry.Name = l.NamePrefix + strconv.Itoa(l.count+1)
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(entry)
	return line.Bytes(), err
}

// Len is the number of entries.
func (l *List) Len() int { return l.count }

// Lines reads the entries as JSON Lines.
func (l *List) Lines() (io.Reader, error) {
	if l.writer != nil {
		if err := l.writer.Flush(); err != nil {
			return nil, err
		}
	}
	return l.lines.Reader(), nil
}

// Close frees the list.
func (l *List) Close() { l.lines.Close() }

// Submit queues a batch for each part of a list. With an error, it returns those that did start.
// An empty idempotency key is made up, so that a retry starts no second batch.
func (c *Client) Submit(ctx context.Context, fields BatchFields, list *List, idempotencyKey string) (batches []Batch, err error) {
	if strings.ContainsFunc(idempotencyKey, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return nil, &Refusal{Status: http.StatusBadRequest, Message: "the idempotency key should be printable text"}
	}
	idempotencyKey = cmp.Or(idempotencyKey, rand.Text())
	lines, err := list.Lines()
	if err != nil {
		return nil, err
	}
	var body []byte
	for i, part := range list.parts {
		own, key := fields, idempotencyKey
		if len(list.parts) > 1 {
			own.Name = strings.TrimSpace(fmt.Sprintf("%.230s (%d of %d)", fields.Name, i+1, len(list.parts)))
		}
		if i > 0 {
			key += "/" + strconv.Itoa(i+1)
		}
		if body, err = batchBody(own, lines, part.size); err != nil {
			return batches, err
		}
		batch, err := call[Batch](ctx, c, http.MethodPost, "/picture/batches", http.Header{"Idempotency-Key": {key}}, body)
		if err != nil {
			return batches, err
		}
		batches = append(batches, batch)
	}
	return batches, nil
}

// batchBody makes a urlList of the next size bytes of lines, without decoding them again.
func batchBody(fields BatchFields, lines io.Reader, size int64) ([]byte, error) {
	head, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	if head = head[:len(head)-1]; len(head) > 1 {
		head = append(head, ',')
	}
	head = append(head, `"urlList":[`...)
	body := make([]byte, int64(len(head))+size+1)
	entries := body[copy(body, head) : len(body)-1]
	if _, err := io.ReadFull(lines, entries); err != nil {
		return nil, err
	}
	for i, b := range entries {
		if b == '\n' {
			entries[i] = ','
		}
	}
	copy(body[len(body)-2:], "]}")
	return body, nil
}
