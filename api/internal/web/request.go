package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/picdock/picdock/jobs/fetch"
)

// MaxBody is the limit of a JSON body, unless its route says otherwise.
const MaxBody = 1 << 20

// Decode reads a JSON body of up to MaxBody. An empty body is an empty object.
func Decode[T any](r *http.Request) (T, error) { return DecodeUpTo[T](r, MaxBody) }

// DecodeUpTo is Decode with another limit, in whole MiB.
func DecodeUpTo[T any](r *http.Request, limit int64) (T, error) {
	var value T
	tooLarge := TooLarge.Errorf("the body is over the limit of %d MiB", limit>>20)
	if r.ContentLength > limit {
		return value, tooLarge
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, limit+1))
	if err != nil {
		return value, Invalid.Errorf("the body could not be read to its end")
	}
	if int64(len(body)) > limit {
		return value, tooLarge
	}
	return DecodeBytes[T](r, body)
}

// DecodeBytes is Decode for a body that has been read. The answer to r warns of its unknown fields.
func DecodeBytes[T any](r *http.Request, body []byte) (value T, err error) {
	// Editors on Windows put a byte-order mark before the JSON.
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\xEF\xBB\xBF")))
	if len(body) == 0 {
		return value, nil
	}
	if err := checkUnicode(body); err != nil {
		return value, err
	}
	unknown, err := Unmarshal(body, &value)
	WarnUnknown(r, "the body", unknown)
	return value, explainJSON(err)
}

func explainJSON(err error) error {
	if _, ours := errors.AsType[*Error](err); ours || err == nil {
		return err
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return Invalid.Errorf("the body is not valid JSON: %s, at byte %d", syntax, syntax.Offset)
	}
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return Invalid.Errorf("the body has a bad value: %s", err)
	}
	if mismatch.Field == "" {
		return Invalid.Errorf("the body should be a JSON object")
	}
	// The path to the field has the Go names of embedded structs in it.
	field := mismatch.Field[strings.LastIndex(mismatch.Field, ".")+1:]
	return Invalid.Errorf("%s should be %s", field, describe(mismatch.Type))
}

func describe(t reflect.Type) string {
	switch {
	case t == reflect.TypeFor[ID]():
		return "an id"
	case t.Kind() == reflect.String:
		return "a string"
	case t.Kind() == reflect.Bool:
		return "true or false"
	case t.Kind() == reflect.Slice:
		return "a list"
	case t.Kind() == reflect.Float64:
		return "a number"
	case t.Kind() >= reflect.Int && t.Kind() <= reflect.Uint64:
		return "a whole number"
	default:
		return "an object"
	}
}

// CheckText refuses a field that Postgres could not store, or of more than
// longest characters.
func CheckText(field, value string, longest int) error {
	if !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
		return Invalid.Errorf("%s should be UTF-8 text without NUL", field)
	}
	if utf8.RuneCountInString(value) > longest {
		return Invalid.Errorf("%s is over the limit of %d characters", field, longest)
	}
	return nil
}

// ID is a row's number: written as a string, read from a string or a number,
// and null when zero.
type ID int64

func (id ID) String() string { return strconv.FormatInt(int64(id), 10) }

// MarshalJSON implements json.Marshaler.
func (id ID) MarshalJSON() ([]byte, error) {
	if id == 0 {
		return []byte("null"), nil
	}
	return strconv.AppendQuote(nil, id.String()), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (id *ID) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	number, ok := parseID(strings.Trim(string(data), `"`))
	if !ok {
		return &json.UnmarshalTypeError{Value: "value", Type: reflect.TypeFor[ID]()}
	}
	*id = ID(number)
	return nil
}

func parseID(text string) (int64, bool) {
	id, err := strconv.ParseInt(text, 10, 64)
	return id, err == nil && id > 0
}

// PathID reads a number from the path. What is no id gives zero, which no row
// has, so that it is not found in the same way as any other.
func PathID(r *http.Request, name string) int64 {
	if id, ok := parseID(r.PathValue(name)); ok {
		return id
	}
	return 0
}

// PathUUID is PathID for a UUID.
func PathUUID(r *http.Request, name string) uuid.UUID {
	if id, err := uuid.Parse(r.PathValue(name)); err == nil {
		return id
	}
	return uuid.Nil
}

// QueryID reads an id from the query, or zero if there is none.
func QueryID(r *http.Request, name string) (int64, error) { return ValueID(r.URL.Query(), name) }

// ValueID is QueryID for a query that has been parsed.
func ValueID(query url.Values, name string) (int64, error) {
	text := Value(query, name)
	id, ok := parseID(text)
	if !ok && text != "" {
		return 0, Invalid.Errorf("%s should be an id", name)
	}
	return id, nil
}

// QueryInt reads a whole number of at least least from the query. A huge one is capped.
func QueryInt(r *http.Request, name string, fallback, least int) (int, error) {
	text := Value(r.URL.Query(), name)
	if text == "" {
		return fallback, nil
	}
	number, err := strconv.ParseInt(text, 10, 32)
	if (err != nil && !errors.Is(err, strconv.ErrRange)) || int(number) < least {
		return 0, Invalid.Errorf("%s should be a whole number, %d or more", name, least)
	}
	return int(number), nil
}

// InEntry says which entry of a list an error of decoding or checking is about.
func InEntry(list string, index int, err error) error {
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field == "" {
		return Invalid.Errorf("%s[%d] should be %s", list, index, describe(mismatch.Type))
	}
	return Invalid.Errorf("%s[%d]: %s", list, index, explainJSON(err))
}

// CheckWebhookURL checks the form of a field, which may be empty. The address is judged each time it is dialled.
func CheckWebhookURL(field, text string) error {
	if text == "" {
		return nil
	}
	if _, err := fetch.Parse(text); err != nil {
		return Invalid.Errorf("%s: %s", field, err)
	}
	return CheckText(field, text, len(text))
}
