package web

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/objects"
)

// Kind is a class of failure, with its name on each surface.
type Kind struct {
	Status      int
	pictureCode int
	consentCode string
}

// The kinds of failure.
var (
	Invalid      = Kind{http.StatusBadRequest, 40000, "VALIDATION_ERROR"}
	TooLarge     = Kind{http.StatusRequestEntityTooLarge, 40000, "VALIDATION_ERROR"}
	WrongMethod  = Kind{http.StatusMethodNotAllowed, 40000, "METHOD_NOT_ALLOWED"}
	Conflict     = Kind{http.StatusConflict, 40000, "INVALID_STATE"}
	Unauthorized = Kind{http.StatusUnauthorized, 40100, "AUTH_TOKEN_INVALID"}
	MissingScope = Kind{http.StatusForbidden, 40101, "FORBIDDEN"}
	NoCredit     = Kind{http.StatusPaymentRequired, 40200, "INSUFFICIENT_CREDITS"}
	Forbidden    = Kind{http.StatusForbidden, 40300, "FORBIDDEN"}
	NotConnected = Kind{http.StatusForbidden, 40300, "CONSUMER_NOT_CONNECTED"}
	NotFound     = Kind{http.StatusNotFound, 40400, "NOT_FOUND"}
	RateLimited  = Kind{http.StatusTooManyRequests, 42900, "RATE_LIMIT_EXCEEDED"}
	Internal     = Kind{http.StatusInternalServerError, 50000, "INTERNAL_ERROR"}
	Unavailable  = Kind{http.StatusServiceUnavailable, 50300, "SERVICE_UNAVAILABLE"}
)

// defaultRetryAfter goes with a 429 or 503 that names no time of its own.
const defaultRetryAfter = 2 * time.Second

// Error is a failure whose Message is safe to show to the caller.
type Error struct {
	Kind       Kind
	Message    string
	RetryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

// Errorf returns a failure of this kind.
func (k Kind) Errorf(format string, args ...any) *Error {
	return &Error{Kind: k, Message: fmt.Sprintf(format, args...)}
}

var refusalKinds = map[error]Kind{
	db.ErrNotFound:  NotFound,
	db.ErrForbidden: Forbidden,
	db.ErrConflict:  Conflict,
	db.ErrInvalid:   Invalid,
}

// Classify says what the caller is told of err. Of an error that is not the
// caller's doing it tells nothing, and its status is 500 or more.
func Classify(err error) *Error {
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure
	}
	if errors.Is(err, db.ErrBudget) {
		return NoCredit.Errorf("Insufficient credits")
	}
	if errors.Is(err, ingest.ErrStagingFull) {
		const message = "too many uploads wait to be finalized: finalize them, or wait until their links expire"
		return &Error{Kind: RateLimited, Message: message, RetryAfter: time.Minute}
	}
	if refusal, ok := errors.AsType[*db.Refusal](err); ok {
		return &Error{Kind: refusalKinds[refusal.Kind], Message: refusal.Message}
	}
	if errors.Is(err, db.ErrListenerStopped) || db.IsOutage(err) || objects.IsOutage(err) {
		return Unavailable.Errorf("the service is unavailable for a moment; try again")
	}
	return Internal.Errorf("internal error")
}
