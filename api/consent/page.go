package consent

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
)

var (
	//go:embed pages/*.html
	pageFiles embed.FS
	//go:embed pages/style.css
	ownStyle string

	style     = web.Palette + ownStyle
	styleHash = sha256.Sum256([]byte(style))
	pages     = template.Must(template.New("").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style) },
		"moment": func(t time.Time) string { return t.UTC().Format("2 January 2006, 15:04 UTC") },
		"angle":  angleLabel,
		"angles": func() []choice { return angleChoices },
	}).ParseFS(pageFiles, "pages/*.html"))
)

// visit is one view of the approval page or the permissions page.
type visit struct {
	User    *accounts.User   // nil until they sign in
	Request *consent.Request // nil on the permissions page

	Faces   []consent.Face
	Face    consent.Face // the one on show; zero until they have one
	Photos  []photoView
	Profile []profileInput

	Permissions    []consent.Request
	PermissionsURL string
	AccountURL     string
	ReturnURL      string
	MayRegister    bool

	Notice  string
	Problem string
	Tried   string // the action that met the Problem
	Name    string // to fill the forms with
	Email   string
}

// Do is where a form posts an action to.
func (v *visit) Do(action string) string { return v.address("do", action) }

func (v *visit) address(name, value string) string {
	query := url.Values{name: {value}}
	if v.Face.Alias != "" {
		query.Set("face", v.Face.Alias)
	}
	return "?" + query.Encode()
}

func (v *visit) userID() uuid.UUID { return cmp.Or(v.User, &accounts.User{}).ID }

// page shows a page and takes its forms. A form that works leads to a redirect,
// and one that does not shows the page again with what went wrong.
func (h handlers) page(w http.ResponseWriter, r *http.Request) error {
	v := &visit{PermissionsURL: h.signer.URL("/permissions"), AccountURL: h.signer.URL("/account"), Notice: notices[r.URL.Query().Get("done")]}
	err := h.arrive(w, r, v)
	if err != nil {
		return h.render(w, "problem.html", v, err)
	}
	if r.Method == http.MethodPost {
		v.Tried = r.URL.Query().Get("do")
		if err = h.act(w, r, v); err == nil {
			h.setPageHeaders(w, v)
			w.Header().Set("Location", cmp.Or(v.ReturnURL, v.address("done", v.Tried)))
			w.WriteHeader(http.StatusSeeOther)
			return nil
		}
	}
	if err := h.fill(r, v); err != nil {
		return h.render(w, "problem.html", v, err)
	}
	if v.Request == nil {
		return h.render(w, "permissions.html", v, err)
	}
	return h.render(w, "approval.html", v, err)
}

// arrive finds out who is visiting, about which request and with which face.
func (h handlers) arrive(w http.ResponseWriter, r *http.Request, v *visit) (err error) {
	if v.User, err = h.guard.Visitor(w, r); err != nil {
		return err
	}
	if r.PathValue("token") != "" {
		request, err := h.openLink(r, v.userID())
		if err != nil {
			return err
		}
		v.Request, v.Name, v.Email = &request, request.CustomerName, request.CustomerEmail
	}
	if v.User == nil {
		return nil
	}
	if v.Faces, err = h.consent.Faces(r.Context(), v.User.ID); err != nil {
		return err
	}
	alias := r.URL.Query().Get("face")
	switch i := slices.IndexFunc(v.Faces, func(face consent.Face) bool { return face.Alias == alias }); {
	case i >= 0:
		v.Face = v.Faces[i]
	case alias != "" && r.Method == http.MethodPost: // never act on a face that they did not see
		return web.Conflict.Errorf("these photos are no longer in your account; open the page again")
	case len(v.Faces) > 0:
		v.Face = v.Faces[0]
	}
	return nil
}

// fill reads what is only needed for showing.
func (h handlers) fill(r *http.Request, v *visit) (err error) {
	if v.Request != nil {
		v.ReturnURL = returnURL(*v.Request)
		v.MayRegister = h.guard.SignupOpen() || !v.Request.Registered
	}
	if v.User == nil {
		return nil
	}
	if v.Request == nil {
		if v.Permissions, err = h.consent.Permissions(r.Context(), v.User.ID); err != nil {
			return err
		}
	}
	photos, err := h.consent.FacePhotos(r.Context(), v.Face.ID)
	v.Photos, v.Profile = web.Views(photos, h.newPhotoView), web.Views(profileFields(&v.Face.Profile), newProfileInput)
	return err
}

// render shows the problem, if there is one, and returns it for the log.
func (h handlers) render(w http.ResponseWriter, name string, v *visit, problem error) error {
	status := http.StatusOK
	if problem != nil {
		failure := web.Classify(problem)
		status, v.Problem, v.Notice = failure.Kind.Status, web.Sentence(failure.Message), ""
	}
	var html bytes.Buffer
	if err := pages.ExecuteTemplate(&html, name, v); err != nil {
		return fmt.Errorf("render %s: %w", name, err)
	}
	h.setPageHeaders(w, v)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, err := html.WriteTo(w)
	return cmp.Or(problem, err)
}

func (h handlers) setPageHeaders(w http.ResponseWriter, v *visit) {
	formAction := "'self'"
	if v.Request != nil && v.Request.RedirectURL != "" {
		// Browsers hold every redirect after a form to this, and redirect_url may itself redirect anywhere.
		formAction = "http: https:"
	}
	header := w.Header()
	header.Set("Content-Security-Policy", fmt.Sprintf(
		"default-src 'none'; style-src 'sha256-%s'; img-src 'self' %s; form-action %s; frame-ancestors 'none'; base-uri 'none'",
		base64.StdEncoding.EncodeToString(styleHash[:]), h.signer.URL("/"), formAction))
	header.Set("X-Frame-Options", "DENY")
	header.Set("Referrer-Policy", "same-origin") // the address is a secret; no-referrer would blank our own forms' Origin
	header.Set("Cache-Control", "no-store")
}
