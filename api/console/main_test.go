package console_test

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/browsertest"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) { storagetest.Main(m) }

type object = apitest.Object

const (
	markup   = "<script>alert(1)</script>"
	password = "correct horse"
)

func newLogin(t *testing.T, app *apitest.App, role accounts.Role) accounts.User {
	hash, err := auth.HashPassword(t.Context(), password)
	require.NoError(t, err)
	user, err := app.Store.CreateUser(t.Context(), accounts.NewUser{Role: role, Email: string(role) + "@example.com", PasswordHash: hash})
	require.NoError(t, err)
	return user
}

// withCookie makes a request as a browser that is signed in would.
func withCookie(app *apitest.App, session, method, path string, body any) *http.Request {
	request := app.NewRequest("", method, path, body)
	request.AddCookie(&http.Cookie{Name: auth.CookieName, Value: session})
	return request
}

func get(app *apitest.App, session, path string) apitest.Response {
	return app.Do(withCookie(app, session, "GET", path, nil))
}

func saveFile(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// browser is a tab on the console. It fails its test if a script throws or the policy blocks anything.
type browser struct {
	*browsertest.Tab
	t   *testing.T
	app *apitest.App
}

const noteFaults = `
	const note = (fault) => { sessionStorage.faults = (sessionStorage.faults ?? "") + location.pathname + ": " + fault + "\n" };
	addEventListener("securitypolicyviolation", (e) => {
		// River's UI tries whether it may use eval, and does without.
		if (e.blockedURI !== "eval" || !e.sourceFile.includes("/river/")) note(e.violatedDirective + " " + e.blockedURI);
	});
	addEventListener("error", (e) => note(e.message));
	addEventListener("unhandledrejection", (e) => note(e.reason));`

func openBrowser(t *testing.T, app *apitest.App) browser {
	b := browser{Tab: browsertest.Open(t), t: t, app: app}
	command(b, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: "{" + noteFaults + "}"})
	t.Cleanup(func() { assert.Empty(t, eval[string](b, `sessionStorage.faults ?? ""`)) })
	return b
}

func command[P, R any](b browser, cmd cdp.Command[P, R], params P) {
	browsertest.Run(b.Tab, func(ctx context.Context, target *chromedp.Target) (R, error) {
		return cdp.Call(ctx, target, cmd, params)
	})
}

func eval[T any](b browser, script string) T {
	b.t.Helper()
	return browsertest.Run(b.Tab, chromedp.Evaluate[T](script))
}

// await waits until a script's value is true, through any loading of pages.
func (b browser) await(script string) {
	b.t.Helper()
	b.app.Eventually(script, func() bool {
		return browsertest.Run(b.Tab, func(ctx context.Context, target *chromedp.Target) (bool, error) {
			holds, err := chromedp.Evaluate[bool](`document.readyState === "complete" && Boolean(`+script+`)`)(ctx, target)
			return holds && err == nil, nil
		})
	})
}

func (b browser) awaitText(selector, text string) {
	b.t.Helper()
	b.await(`document.querySelector(` + strconv.Quote(selector) + `).textContent.includes(` + strconv.Quote(text) + `)`)
}

// awaitImages waits until count images match, and the browser has decoded them all.
func (b browser) awaitImages(selector string, count int) {
	b.t.Helper()
	b.await(`[...document.querySelectorAll(` + strconv.Quote(selector) + `)].filter((img) => img.naturalWidth > 0).length === ` + strconv.Itoa(count))
}

// fill replaces a field's text at once, as pasting does.
func (b browser) fill(selector, text string) {
	b.t.Helper()
	eval[string](b, `document.querySelector(`+strconv.Quote(selector)+`).value = `+strconv.Quote(text))
}

// choose picks an option of a select.
func (b browser) choose(selector, value string) {
	b.t.Helper()
	b.fill(selector, value)
	eval[bool](b, `document.querySelector(`+strconv.Quote(selector)+`).dispatchEvent(new Event("change"))`)
}

// drop saves files by their paths, and drags the topmost files and folders onto the page.
func (b browser) drop(files map[string][]byte) {
	b.t.Helper()
	folder := b.t.TempDir()
	for name, content := range files {
		require.NoError(b.t, os.MkdirAll(filepath.Dir(filepath.Join(folder, name)), 0o700))
		require.NoError(b.t, os.WriteFile(filepath.Join(folder, name), content, 0o600))
	}
	topmost, err := filepath.Glob(filepath.Join(folder, "*"))
	require.NoError(b.t, err)
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: topmost, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventParams{{Type: "dragEnter"}, {Type: "dragOver"}, {Type: "drop"}} {
		step.X, step.Y, step.Data = 300, 50, data
		command(b, input.DispatchDragEvent, step)
	}
}

func (b browser) open(path string) {
	b.t.Helper()
	require.Equal(b.t, http.StatusOK, b.Visit(b.app.URL+path))
}

func (b browser) signIn(user accounts.User) {
	b.t.Helper()
	b.fill("[name=email]", user.Email)
	b.fill("[name=password]", password)
	require.Equal(b.t, http.StatusOK, b.Follow("#sign-in"))
}

// confirm presses a button, and says yes to the question that follows.
func (b browser) confirm(selector string) {
	b.t.Helper()
	b.Click(selector)
	b.Click("#confirm[open] [value=yes]")
}

// takeSecret reads a key from its dialog, and closes that.
func (b browser) takeSecret() string {
	b.t.Helper()
	b.await(`document.querySelector("#secret[open]")`)
	secret := b.Text("#plaintext")
	b.Click("#secret-done")
	return secret
}

// look checks that the page fits a phone and that each control has a name, and takes screenshots if they are wanted.
func (b browser) look(name string) {
	b.t.Helper()
	b.Screenshot(name)
	b.UsePhone()
	b.Screenshot(name + "-phone")
	assert.LessOrEqual(b.t, eval[int](b, `document.documentElement.scrollWidth`), 390, "%s is wider than a phone", name)
	assert.Empty(b.t, eval[[]string](b, `
		[...document.querySelectorAll("select, button, .button")]
			.filter((control) => control.offsetWidth && (control.matches("select") ? control.offsetWidth < 110 : control.scrollWidth > control.offsetWidth))
			.map((control) => control.name || control.textContent)`), "%s has controls that are cut off on a phone", name)
	assert.Empty(b.t, eval[[]string](b, `
		[...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
			.filter((field) => !field.labels.length && !field.ariaLabel).map((field) => field.name)`), "%s has fields with no label", name)
	command(b, emulation.ClearDeviceMetricsOverride, cdp.Empty{})
}
