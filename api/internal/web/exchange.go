package web

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

const requestIDHeader = "X-Request-Id"

// statusClientLeft is nginx's, for a request whose caller left before any answer.
const statusClientLeft = 499

var (
	// plainID is a proxy's request id that is fit to repeat.
	plainID = regexp.MustCompile(`^[\w.:=+/-]{1,200}$`)

	requests = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "picdock_http_requests_total",
		Help: "Requests that this front has answered.",
	}, []string{"route", "status"})

	requestSeconds = promauto.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "picdock_http_request_duration_seconds",
		Help:    "How long requests took in this front, streams of events apart.",
		Buckets: prometheus.ExponentialBuckets(0.002, 3, 10),
	}, []string{"route"})

	openRequests = promauto.NewGauge(prometheus.GaugeOpts{
		Name: "picdock_http_requests_in_flight",
		Help: "Requests and streams that this front is answering.",
	})
)

// exchange is one request and its answer, as the log, the metrics and the trace tell it.
type exchange struct {
	header  http.Header // the answer's
	started time.Time
	fields  []slog.Attr
	span    trace.Span // nil unless tracing is on
}

type exchangeKey struct{}

func (rt *Router) begin(w http.ResponseWriter, r *http.Request) (*exchange, *http.Request) {
	openRequests.Inc()
	id := w.Header().Get(requestIDHeader)
	e := &exchange{header: w.Header(), started: time.Now()}
	// The pattern stands for the path, which may hold a token.
	e.fields = append(make([]slog.Attr, 0, 10), slog.String("request_id", id), slog.String("method", r.Method), slog.String("route", r.Pattern))
	if rt.ClientAddr != nil {
		e.fields = append(e.fields, slog.String("addr", rt.ClientAddr(r).String()))
	}
	ctx := context.WithValue(r.Context(), exchangeKey{}, e)
	if rt.Tracer != nil && !isProbe(r) {
		ctx = propagation.TraceContext{}.Extract(ctx, propagation.HeaderCarrier(r.Header))
		_, path, _ := strings.Cut(r.Pattern, " ")
		ctx, e.span = rt.Tracer.Start(ctx, routeOf(r), trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(
			attribute.String("http.request.method", r.Method), attribute.String("http.route", path), attribute.String("picdock.request_id", id)))
		e.fields = append(e.fields, slog.String("trace_id", e.span.SpanContext().TraceID().String()))
	}
	return e, r.WithContext(ctx)
}

// end records the answer. fault is the error behind it, if that was picdock's.
func (rt *Router) end(e *exchange, r *http.Request, status int, fault error) {
	openRequests.Dec()
	took := time.Since(e.started)
	if status == 0 && r.Context().Err() != nil {
		status = statusClientLeft
	}
	status = cmp.Or(status, http.StatusOK)
	requests.WithLabelValues(routeOf(r), strconv.Itoa(status)).Inc()
	if e.header.Get("Content-Type") != eventStreamType {
		requestSeconds.WithLabelValues(routeOf(r)).Observe(took.Seconds())
	}

	level := slog.LevelInfo
	if fault != nil {
		level, e.fields = slog.LevelError, append(e.fields, slog.Any("error", fault))
	} else if isProbe(r) {
		level = slog.LevelDebug
	}
	rt.log.LogAttrs(r.Context(), level, "request", append(e.fields, slog.Int("status", status), slog.Int64("duration_ms", took.Milliseconds()))...)

	if e.span != nil {
		e.span.SetAttributes(attribute.Int("http.response.status_code", status))
		if fault != nil {
			e.span.SetStatus(codes.Error, fault.Error())
		}
		e.span.End()
	}
}

func routeOf(r *http.Request) string { return cmp.Or(r.Pattern, "unknown") }

func isProbe(r *http.Request) bool { return r.Pattern == "GET /healthz" || r.Pattern == "GET /readyz" }

// WithRequestID names every answer. It keeps a proxy's id, so that the two logs can be joined.
func WithRequestID(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id := r.Header.Get(requestIDHeader)
		if !plainID.MatchString(id) {
			id = rand.Text()
		}
		w.Header().Set(requestIDHeader, id)
		next.ServeHTTP(w, r)
	})
}

// Note adds a field to the log line of the request that ctx belongs to.
func Note(ctx context.Context, field slog.Attr) {
	if e, ok := ctx.Value(exchangeKey{}).(*exchange); ok {
		e.fields = append(e.fields, field)
	}
}

// AnswerHeader is the header of the answer to the request that ctx belongs to.
func AnswerHeader(ctx context.Context) http.Header {
	if e, ok := ctx.Value(exchangeKey{}).(*exchange); ok {
		return e.header
	}
	return http.Header{}
}
