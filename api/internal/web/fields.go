package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"
)

const (
	warningHeader = "X-Picdock-Warning"
	// These keep a warning well within what proxies allow a header.
	mostNamed   = 20
	longestName = 40
)

// Ignored is the type of a field that clients are known to send, and that picdock has no use for.
type Ignored struct{}

// UnmarshalJSON implements json.Unmarshaler.
func (*Ignored) UnmarshalJSON([]byte) error { return nil }

// Warn adds a warning to the answer to r.
func Warn(r *http.Request, format string, args ...any) {
	header := AnswerHeader(r.Context())
	warning := fmt.Sprintf(format, args...)
	if earlier := header.Get(warningHeader); earlier != "" {
		warning = earlier + "; " + warning
	}
	header.Set(warningHeader, warning)
}

// WarnUnknown warns of the fields, if any, that were ignored in a part of the request.
func WarnUnknown(r *http.Request, part string, fields []string) {
	fields = slices.Compact(slices.Sorted(slices.Values(fields)))
	var named []string
	for _, field := range fields[:min(len(fields), mostNamed)] {
		named = append(named, fmt.Sprintf("%+.*q", longestName, field)) // quoted in ASCII, as a header must be
	}
	if len(fields) > mostNamed {
		named = append(named, fmt.Sprintf("and %d more", len(fields)-mostNamed))
	}
	if len(named) > 0 {
		Warn(r, "unknown fields in %s were ignored: %s", part, strings.Join(named, ", "))
	}
}

// Unmarshal is json.Unmarshal that also reads space_id as spaceId, and the
// reverse. It returns the keys of the object that name no field of T.
func Unmarshal[T any](data []byte, value *T) (unknown []string, err error) {
	known := fieldsOf(reflect.TypeFor[T]())
	var keys map[string]Ignored
	if known == nil || json.Unmarshal(data, &keys) != nil {
		return nil, json.Unmarshal(data, value)
	}
	respelled := map[string]string{}
	for key := range keys {
		field := known[spelling(key)]
		if strings.EqualFold(key, field) && field != "" {
			continue
		}
		if _, alsoGiven := keys[field]; field == "" || alsoGiven {
			unknown = append(unknown, key)
		} else {
			respelled[key] = field
		}
	}
	if len(respelled) > 0 {
		if data, err = respell(data, respelled); err != nil {
			return nil, err
		}
	}
	return unknown, json.Unmarshal(data, value)
}

func respell(data []byte, names map[string]string) ([]byte, error) {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(data, &object); err != nil {
		return nil, err
	}
	for given, field := range names {
		object[field] = object[given]
		delete(object, given)
	}
	return json.Marshal(object)
}

// spelling is the same for spaceId and space_id.
func spelling(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

var fieldCache sync.Map // of reflect.Type to the result of fieldsOf

// fieldsOf gives the JSON names of a struct's fields by their spelling, or nil for a type that is read otherwise.
func fieldsOf(t reflect.Type) map[string]string {
	cached, _ := fieldCache.Load(t)
	if fields, ok := cached.(map[string]string); ok {
		return fields
	}
	var fields map[string]string
	if t.Kind() == reflect.Struct && !reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		fields = map[string]string{}
		for _, field := range reflect.VisibleFields(t) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if name == "" && !field.Anonymous {
				name = field.Name
			}
			if name != "" && name != "-" && field.IsExported() {
				fields[spelling(name)] = name
			}
		}
	}
	fieldCache.Store(t, fields)
	return fields
}

// Values returns all that a query gives for a parameter, under either spelling of its name.
func Values(query url.Values, name string) []string {
	if values, ok := query[name]; ok {
		return values
	}
	for given, values := range query {
		if spelling(given) == spelling(name) {
			return values
		}
	}
	return nil
}

// Value is the first of Values, or the empty string.
func Value(query url.Values, name string) string {
	if values := Values(query, name); len(values) > 0 {
		return values[0]
	}
	return ""
}

// UnknownParameters returns those of a query's names that are no spelling of the known ones.
func UnknownParameters(query url.Values, known ...string) (unknown []string) {
	for given := range query {
		if !slices.ContainsFunc(known, func(name string) bool { return spelling(name) == spelling(given) }) {
			unknown = append(unknown, given)
		}
	}
	return unknown
}

// IsSet reports whether a query turns a switch on.
func IsSet(query url.Values, name string) bool {
	value := Value(query, name)
	return value == "1" || value == "true"
}
