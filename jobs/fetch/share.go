package fetch

import (
	"regexp"
	"slices"
	"strings"
)

var (
	dropboxFile = regexp.MustCompile(`^/(?:s|scl/fi)/`)
	driveFile   = regexp.MustCompile(`^/file(?:/u/\d+)?/d/([\w-]+)`)
	githubFile  = regexp.MustCompile(`^(/[^/]+/[^/]+)/blob(/.+)`)
	wikiFile    = regexp.MustCompile(`^/wiki/(?i:File|Image)(?::|%3[Aa])(.+)`)
)

// direct turns a link to a page that shows a file into the link to that file,
// which is always on the same host. Any other URL it gives back as it is.
func (u *URL) direct() *URL {
	file := *u
	switch host := strings.TrimPrefix(u.hostname, "www."); {
	case host == "dropbox.com" && dropboxFile.MatchString(u.path):
		file.query = "?" + strings.Join(append(u.parameters(func(name string) bool { return name != "dl" && name != "raw" }), "dl=1"), "&")
	case host == "drive.google.com":
		wanted := u.parameters(func(name string) bool { return name == "resourcekey" || name == "id" && u.path == "/open" })
		if match := driveFile.FindStringSubmatch(u.path); match != nil {
			wanted = slices.Insert(wanted, 0, "id="+match[1])
		} else if u.path != "/open" {
			return u
		}
		file.path, file.query = "/uc", "?"+strings.Join(slices.Insert(wanted, 0, "export=download"), "&")
	case host == "github.com" && githubFile.MatchString(u.path):
		file.path = githubFile.ReplaceAllString(u.path, "${1}/raw${2}")
	case isWikimedia(host) && wikiFile.MatchString(u.path):
		file.path, file.query = wikiFile.ReplaceAllString(u.path, "/wiki/Special:FilePath/${1}"), ""
	case isWikimedia(host) && strings.HasPrefix(u.fragment, "/media/"): // the viewer on an article
		_, name, _ := strings.Cut(u.fragment, ":")
		file.path = "/wiki/Special:FilePath/" + escapePath(strings.NewReplacer("?", "%3F", "#", "%23").Replace(name))
	default:
		return u
	}
	return &file
}

// parameters gives the "name=value" pairs of u's query whose names are wanted.
func (u *URL) parameters(wanted func(name string) bool) []string {
	var pairs []string
	for pair := range strings.SplitSeq(strings.TrimPrefix(u.query, "?"), "&") {
		if name, _, _ := strings.Cut(pair, "="); pair != "" && wanted(name) {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}
