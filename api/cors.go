package api

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
)

const anyOrigin = "*"

// The beginnings of paths, by whose pages may call them.
var (
	pathsForAnySite = []string{"/media/", "/oauth/token", "/oauth/revoke", "/.well-known/", "/openapi.yaml"}
	// A publishable key names its own sites, which need no setting.
	pathsForPublishableKeys = []string{"/api/picture/upload/r2/", "/staging/"}
	pathsForListedSites     = []string{"/api/", "/auth/", "/v1/", "/staging/"}
)

// ParseOrigins reads Config.CORSOrigins from sites separated by commas or spaces.
func ParseOrigins(text string) ([]string, error) {
	var origins []string
	for field := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		origin, ok := web.ParseOrigin(field)
		if field == anyOrigin {
			origin = anyOrigin
		} else if !ok {
			return nil, fmt.Errorf("should be sites with no path, such as https://app.example.com,http://localhost:*, or %s for any", anyOrigin)
		}
		origins = append(origins, origin)
	}
	return origins, nil
}

// withCORS lets other sites' pages call. It never allows credentials, so a
// browser shows such a page no answer that the cookie opened.
func (s *Server) withCORS(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		if isUnder(r, pathsForListedSites) {
			header.Add("Vary", "Origin")
		}
		origin := s.allowedOrigin(r)
		if origin == "" {
			next.ServeHTTP(w, r)
			return
		}
		header.Set("Access-Control-Allow-Origin", origin)
		if r.Method != http.MethodOptions {
			header.Set("Access-Control-Expose-Headers", "*")
			next.ServeHTTP(w, r)
			return
		}
		header.Set("Access-Control-Allow-Methods", "GET, POST, PUT, PATCH, DELETE")
		header.Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
		header.Set("Access-Control-Max-Age", "600")
		w.WriteHeader(http.StatusNoContent)
	})
}

// allowedOrigin is the value of Access-Control-Allow-Origin, or empty for none.
func (s *Server) allowedOrigin(r *http.Request) string {
	origin := r.Header.Get("Origin")
	switch listed := s.cfg.CORSOrigins; {
	case isUnder(r, pathsForAnySite):
		return anyOrigin // even with no Origin, so that a cache keeps one answer for all
	case origin == "" || r.Header.Get("Sec-Fetch-Site") == "same-origin":
		return ""
	case isUnder(r, pathsForListedSites) && (slices.Contains(listed, anyOrigin) || web.OriginListed(listed, origin)):
		return origin
	case isUnder(r, pathsForPublishableKeys):
		published, err := s.cfg.Store.OriginIsPublished(r.Context(), web.OriginEntries(origin))
		if err != nil {
			s.cfg.Log.Warn("could not tell whether a publishable key lists a site", "error", err)
		}
		if published {
			return origin
		}
	}
	return ""
}

func isUnder(r *http.Request, paths []string) bool {
	return slices.ContainsFunc(paths, func(path string) bool { return strings.HasPrefix(r.URL.Path, path) })
}
