package web

import (
	"context"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// Routes, pages and redirects are all written as if picdock were at the root of
// its site. This file moves them under the path of PICDOCK_URL, such as /pictures.

type baseKey struct{}

// Path is the path that picdock is under: empty at the root, and with no final slash.
func (s *Signer) Path() string {
	base, _ := url.Parse(s.base) // the Guard has parsed it too
	return base.EscapedPath()
}

// Under serves next, which leads to router, under the path base, behind a proxy that takes it off or one that leaves it on.
func Under(base string, router *Router, next http.Handler) http.Handler {
	if base == "" {
		return next
	}
	stripped := http.StripPrefix(base, next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.WithContext(context.WithValue(r.Context(), baseKey{}, base))
		w = rebasedRedirects{w, base}
		rest, hasBase := strings.CutPrefix(r.URL.Path, base)
		switch {
		// With a base such as /gallery, a path may be a route with the base or without it.
		case hasBase && strings.HasPrefix(rest, "/") && (router.has(r.Method, rest) || !router.has(r.Method, r.URL.Path)):
			stripped.ServeHTTP(w, r)
		case hasBase && rest == "" && !router.has(r.Method, base):
			http.Redirect(w, r, "/", http.StatusTemporaryRedirect)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

var (
	// linkAttribute cannot match users' text, since a template escapes its quotes.
	linkAttribute = regexp.MustCompile(`\s(?:href|src|srcset|action|formaction)="[^"]*"`)
	// rootLink is the start of a path from the root, in such an attribute.
	rootLink = regexp.MustCompile(`(="|, )/([^/])`)
)

// Rebase moves the links of a rendered page under the path that r was served at.
func Rebase(r *http.Request, page []byte) []byte {
	base, _ := r.Context().Value(baseKey{}).(string)
	if base == "" {
		return page
	}
	moved := []byte("${1}" + strings.ReplaceAll(html.EscapeString(base), "$", "$$") + "/$2")
	return linkAttribute.ReplaceAllFunc(page, func(attribute []byte) []byte { return rootLink.ReplaceAll(attribute, moved) })
}

// rebasedRedirects does the same to a Location.
type rebasedRedirects struct {
	http.ResponseWriter
	base string
}

func (w rebasedRedirects) WriteHeader(status int) {
	if to := w.Header().Get("Location"); strings.HasPrefix(to, "/") && !strings.HasPrefix(to, "//") {
		w.Header().Set("Location", w.base+to)
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w rebasedRedirects) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (rt *Router) has(method, path string) bool {
	_, pattern := rt.mux.Handler(&http.Request{Method: method, URL: &url.URL{Path: path}})
	return pattern != ""
}
