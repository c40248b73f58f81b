// Package web is the plumbing that picdock's surfaces share: routes, envelopes,
// errors, request parsing and signed links.
package web

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
)

const drainPatience = 500 * time.Millisecond

// Handler answers a request, or returns an error for the Router to answer with.
type Handler func(http.ResponseWriter, *http.Request) error

// Access decides whether a request may go on, and returns its context with the
// caller in it.
type Access func(*http.Request) (context.Context, error)

// Public is the Access of a route that needs no credential in a header.
func Public(r *http.Request) (context.Context, error) { return r.Context(), nil }

// Router is the one place where a result becomes a response and a log line.
type Router struct {
	ClientAddr func(*http.Request) netip.Addr // for the log
	Tracer     trace.Tracer                   // nil unless tracing is on

	mux      *http.ServeMux
	log      *slog.Logger
	patterns []string
}

// NewRouter returns a Router with no routes.
func NewRouter(log *slog.Logger) *Router { return &Router{mux: http.NewServeMux(), log: log} }

// Handle adds a route. The pattern is one of http.ServeMux's.
func (rt *Router) Handle(pattern string, access Access, handler Handler) {
	rt.patterns = append(rt.patterns, pattern)
	rt.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		rt.serve(w, r, access, handler)
	})
}

// Patterns lists the routes, in the order that they were added.
func (rt *Router) Patterns() []string { return rt.patterns }

func (rt *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if _, pattern := rt.mux.Handler(r); pattern == "" {
		rt.serve(w, r, Public, rt.noRoute)
		return
	}
	rt.mux.ServeHTTP(w, r)
}

func (rt *Router) serve(w http.ResponseWriter, r *http.Request, access Access, handler Handler) {
	e, r := rt.begin(w, r)
	recorder := &statusRecorder{ResponseWriter: w}
	var fault error
	if err := run(recorder, r, access, handler); err != nil && r.Context().Err() == nil {
		failure := Classify(err)
		if failure.Kind.Status >= http.StatusInternalServerError {
			fault = err
		}
		if failure.Kind == TooLarge {
			drainBriefly(w, r)
		}
		if recorder.status == 0 {
			_ = writeFailure(recorder, r, failure) // only fails if the caller has left
		}
	}
	rt.end(e, r, recorder.status, fault)
}

// drainBriefly lets a client finish a body that is refused. Hanging up on one
// that is still writing would reset the connection, and it would never read why.
func drainBriefly(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Expect") == "" && http.NewResponseController(w).SetReadDeadline(time.Now().Add(drainPatience)) == nil {
		_, _ = io.Copy(io.Discard, r.Body)
	}
}

func run(w http.ResponseWriter, r *http.Request, access Access, handler Handler) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	ctx, err := access(r)
	if err != nil {
		return err
	}
	return handler(w, r.WithContext(ctx))
}

func (rt *Router) noRoute(w http.ResponseWriter, r *http.Request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if _, pattern := rt.mux.Handler(&http.Request{Method: method, URL: r.URL, Host: r.Host}); pattern != "" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		return NotFound.Errorf("no such route")
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return WrongMethod.Errorf("this route takes %s", strings.Join(allowed, " or "))
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (s *statusRecorder) WriteHeader(status int) {
	s.status = status
	s.ResponseWriter.WriteHeader(status)
}

func (s *statusRecorder) Write(data []byte) (int, error) {
	if s.status == 0 {
		s.status = http.StatusOK
	}
	return s.ResponseWriter.Write(data)
}

// Unwrap lets an http.ResponseController flush and set deadlines.
func (s *statusRecorder) Unwrap() http.ResponseWriter { return s.ResponseWriter }
