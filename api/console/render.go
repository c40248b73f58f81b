package console

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"sync"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

// basePolicy allows no inline script, and nothing from another site.
const basePolicy = "default-src 'none'; script-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// pagePolicy ends with connect-src, so that a page can add a source to it.
const pagePolicy = basePolicy + "; style-src 'self'; connect-src 'self'"

//go:embed pages/*.html
var pageFiles embed.FS

// pages has a template for each file. Those named _*.html are shared by all.
var pages = sync.OnceValue(parsePages)

func parsePages() map[string]*template.Template {
	shared := template.Must(template.New("").Funcs(formats).ParseFS(pageFiles, "pages/_*.html"))
	files, _ := pageFiles.ReadDir("pages") // embedded, so it is there
	parsed := map[string]*template.Template{}
	for _, file := range files {
		if name := file.Name(); !strings.HasPrefix(name, "_") {
			parsed[strings.TrimSuffix(name, ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(pageFiles, "pages/"+name))
		}
	}
	return parsed
}

// frame is what the layout shows around a page.
type frame[T any] struct {
	User *accounts.User
	Menu []menuEntry
	Page T
}

type menuEntry struct {
	Label, Path string
	Current     bool

	adminsOnly   bool
	customersToo bool
}

var menu = []menuEntry{
	{Label: "Add", Path: "/"},
	{Label: "Batches", Path: "/batches", adminsOnly: true},
	{Label: "Sources", Path: "/sources", adminsOnly: true},
	{Label: "Gallery", Path: "/gallery"},
	{Label: "Spaces", Path: "/spaces"},
	{Label: "Trash", Path: "/trash"},
	{Label: "Keys", Path: "/keys"},
	{Label: "Apps", Path: "/apps"},
	{Label: "Businesses", Path: "/businesses"},
	{Label: "Permissions", Path: customerHome, customersToo: true},
	{Label: "Account", Path: "/account", customersToo: true},
	{Label: "Users", Path: "/users", adminsOnly: true},
	{Label: "Webhooks", Path: "/webhooks", adminsOnly: true},
	{Label: "Status", Path: "/status", adminsOnly: true},
	{Label: "Jobs", Path: "/river/", adminsOnly: true},
}

func (v visit) menu() []menuEntry {
	if v.user == nil {
		return nil
	}
	var entries []menuEntry
	for _, entry := range menu {
		if entry.customersToo || v.actor().Admin || (v.user.Role == accounts.RoleUser && !entry.adminsOnly) {
			entry.Current = v.URL.Path == entry.Path || strings.HasPrefix(v.URL.Path, entry.Path+"/")
			entries = append(entries, entry)
		}
	}
	return entries
}

// show makes a page of a template and the function that reads its contents.
func show[T any](name string, read func(visit) (T, error)) pageHandler {
	return func(w http.ResponseWriter, v visit) error {
		page, err := read(v)
		if err != nil {
			return err
		}
		return render(w, v, http.StatusOK, name, page)
	}
}

// render sends a whole page or nothing. Its scripts may also call the given origins.
func render[T any](w http.ResponseWriter, v visit, status int, name string, page T, origins ...string) error {
	return renderUnder(strings.Join(append([]string{pagePolicy}, origins...), " "), w, v, status, name, page)
}

func renderUnder[T any](policy string, w http.ResponseWriter, v visit, status int, name string, page T) error {
	var body bytes.Buffer
	if err := pages()[name].ExecuteTemplate(&body, "layout", frame[T]{User: v.user, Menu: v.menu(), Page: page}); err != nil {
		return fmt.Errorf("render %s: %w", name, err)
	}
	protect(w, policy)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(web.Rebase(v.Request, body.Bytes())) // only fails if the visitor has left
	return nil
}

func protect(w http.ResponseWriter, policy string) {
	w.Header().Set("Content-Security-Policy", policy)
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cross-Origin-Opener-Policy", "same-origin")
}

type problemPage struct {
	Title, Message string
}

// showProblem returns cause too, for the router to log.
func showProblem(w http.ResponseWriter, v visit, cause error) error {
	failure := web.Classify(cause)
	page := problemPage{Title: http.StatusText(failure.Kind.Status), Message: failure.Message}
	if err := render(w, v, failure.Kind.Status, "problem", page); err != nil {
		return err
	}
	return cause
}
