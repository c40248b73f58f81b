package web

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"
)

// KeepAliveEvery is how often an EventStream must be flushed, so that proxies keep it open.
const KeepAliveEvery = 7 * time.Second

// stalledReader is how long a client may take nothing before it is dropped.
const stalledReader = 30 * time.Second

const eventStreamType = "text/event-stream; charset=utf-8"

// EventStream writes server-sent events. An error of any write is Flush's.
type EventStream struct {
	w         io.Writer
	control   *http.ResponseController
	lastWrite time.Time
}

// NewEventStream sends the headers of a stream.
func NewEventStream(w http.ResponseWriter) *EventStream {
	w.Header().Set("Content-Type", eventStreamType)
	w.Header().Set("Cache-Control", "no-cache, no-transform")
	w.Header().Set("X-Accel-Buffering", "no")
	w.WriteHeader(http.StatusOK)
	return &EventStream{w: w, control: http.NewResponseController(w), lastWrite: time.Now()}
}

// Send writes an unnamed event that a client can resume after.
func (s *EventStream) Send(id int, data any) { s.write(fmt.Sprintf("id: %d\n", id), data) }

// SendNamed writes an event with no id, which is not repeated to a client that resumes.
func (s *EventStream) SendNamed(name string, data any) { s.write("event: "+name+"\n", data) }

// Comment writes one line that only a person will read.
func (s *EventStream) Comment(text string) { s.writeText(": " + text + "\n\n") }

// Flush sends what was written, or a comment if the stream has long been silent.
func (s *EventStream) Flush() error {
	if time.Since(s.lastWrite) >= KeepAliveEvery {
		s.Comment("keep-alive")
	}
	return s.control.Flush()
}

func (s *EventStream) write(field string, data any) {
	s.writeText(field + "data: ")
	_ = newEncoder(s.w).Encode(data)
	s.writeText("\n")
}

func (s *EventStream) writeText(text string) {
	s.lastWrite = time.Now()
	_ = s.control.SetWriteDeadline(s.lastWrite.Add(stalledReader))
	_, _ = io.WriteString(s.w, text)
}

func newEncoder(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false) // links are pasted from terminals, and & must stay &
	return encoder
}

type servingKey struct{}

// BaseContext is the context of a server's requests. They outlast serving, and can watch it through Serving.
func BaseContext(serving context.Context) context.Context {
	return context.WithValue(context.Background(), servingKey{}, serving)
}

// Serving ends when the front that took r begins to stop.
func Serving(r *http.Request) context.Context {
	return r.Context().Value(servingKey{}).(context.Context)
}
