package web

import (
	"cmp"
	"math"
	"net/http"
	"strconv"
	"strings"
)

// surface is one of the APIs that picdock speaks, each with its own envelope.
type surface int

const (
	pictureSurface surface = iota
	consentSurface
	loginSurface
	accountSurface
	pageSurface
)

func surfaceOf(r *http.Request) surface {
	switch path := r.URL.Path; {
	case strings.HasPrefix(path, "/api/v1/"):
		return consentSurface
	case strings.HasPrefix(path, "/api/"), strings.HasPrefix(path, "/media/"), strings.HasPrefix(path, "/staging/"):
		return pictureSurface
	case strings.HasPrefix(path, "/auth/"):
		return loginSurface
	case strings.HasPrefix(path, "/v1/"):
		return accountSurface
	default:
		return pageSurface
	}
}

type pictureEnvelope[T any] struct {
	Code    int    `json:"code"`
	Data    T      `json:"data"`
	Message string `json:"message"`
}

type consentEnvelope[T any] struct {
	Data T `json:"data"`
}

type loginEnvelope[T any] struct {
	Success bool `json:"success"`
	Data    T    `json:"data"`
}

type consentFailure struct {
	Error struct {
		Code    string `json:"code"`
		Message string `json:"message"`
	} `json:"error"`
}

type accountFailure struct {
	Detail string `json:"detail"`
}

// JSON makes a Handler of a function that only returns its answer.
func JSON[T any](answer func(*http.Request) (T, error)) Handler {
	return JSONStatus(http.StatusOK, answer)
}

// JSONStatus is JSON with another status than 200.
func JSONStatus[T any](status int, answer func(*http.Request) (T, error)) Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		data, err := answer(r)
		if err != nil {
			return err
		}
		return Reply(w, r, status, data)
	}
}

// Reply writes data in the envelope of the surface that r's path belongs to.
func Reply[T any](w http.ResponseWriter, r *http.Request, status int, data T) error {
	switch surfaceOf(r) {
	case pictureSurface:
		return writeJSON(w, status, pictureEnvelope[T]{Data: data, Message: "ok"})
	case consentSurface:
		return writeJSON(w, status, consentEnvelope[T]{Data: data})
	case loginSurface:
		return writeJSON(w, status, loginEnvelope[T]{Success: true, Data: data})
	default:
		return writeJSON(w, status, data)
	}
}

func writeFailure(w http.ResponseWriter, r *http.Request, failure *Error) error {
	kind := failure.Kind
	if kind == RateLimited || kind == Unavailable {
		wait := cmp.Or(failure.RetryAfter, defaultRetryAfter)
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	}
	switch surfaceOf(r) {
	case pictureSurface:
		return writeJSON(w, kind.Status, pictureEnvelope[*struct{}]{Code: kind.pictureCode, Message: failure.Message})
	case consentSurface:
		if kind == Invalid {
			kind.Status = http.StatusUnprocessableEntity
		}
		var body consentFailure
		body.Error.Code, body.Error.Message = kind.consentCode, failure.Message
		return writeJSON(w, kind.Status, body)
	case pageSurface:
		http.Error(w, failure.Message, kind.Status)
		return nil
	default:
		return writeJSON(w, kind.Status, accountFailure{Detail: failure.Message})
	}
}

func writeJSON(w http.ResponseWriter, status int, body any) error {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	return newEncoder(w).Encode(body)
}

// OrNull shows a zero value as null.
func OrNull[T comparable](value T) *T {
	if value == *new(T) {
		return nil
	}
	return &value
}
