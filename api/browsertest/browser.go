// Package browsertest drives a headless Chromium for the tests of picdock's pages.
//
// CHROMIUM names the browser when it is not on PATH. SCREENSHOTS names a folder
// for Screenshot to write to.
package browsertest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// patience bounds one step, so that a selector that never matches fails its test.
const patience = time.Minute

// Tab is the one tab of a browser with an empty profile. Its methods take CSS
// selectors, wait for them to match, and fail the test on any error.
type Tab struct {
	t   testing.TB
	ctx context.Context
}

// Open starts a browser that stops with the test. It skips the test under -short.
func Open(t testing.TB) *Tab {
	t.Helper()
	if testing.Short() {
		t.Skip("browser tests do not run with -short")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findChromium(t)),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium refuses root otherwise
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
		chromedp.NoFirstRun,
		chromedp.DisableGPU,
		chromedp.WindowSize(1280, 800),
		chromedp.WSURLReadTimeout(patience),
	)
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	// The browser lives as long as the context of its first action.
	require.NoError(t, chromedp.Do(ctx), "start Chromium")
	return &Tab{t: t, ctx: ctx}
}

func findChromium(t testing.TB) string {
	t.Helper()
	names := []string{
		"chromium", "chromium-browser", "google-chrome",
		"/Applications/Chromium.app/Contents/MacOS/Chromium",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
	}
	if chosen := os.Getenv("CHROMIUM"); chosen != "" {
		names = []string{chosen}
	}
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatalf("no browser among %q: install Chromium, set CHROMIUM to its path, or test with -short", names)
	return ""
}

// Run returns the result of any chromedp action.
func Run[T any](tab *Tab, action chromedp.Action[T]) T {
	tab.t.Helper()
	ctx, cancel := context.WithTimeout(tab.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	require.NoError(tab.t, err)
	return result
}

// Visit loads a page and returns its status.
func (tab *Tab) Visit(url string) int {
	tab.t.Helper()
	response := Run(tab, chromedp.NavigateResponse(url))
	if response == nil { // chromedp took a late event of the page before for this one's
		Run(tab, chromedp.Navigate("about:blank"))
		response = Run(tab, chromedp.NavigateResponse(url))
	}
	require.NotNil(tab.t, response, url)
	return int(response.Status)
}

// Follow clicks a link or a submit button, and returns the status of the page it leads to.
func (tab *Tab) Follow(selector string) int {
	tab.t.Helper()
	ctx, cancel := context.WithTimeout(tab.ctx, patience)
	defer cancel()
	response, err := chromedp.RunResponse(ctx, chromedp.Click(chromedp.CSS(selector)))
	require.NoError(tab.t, err, "follow %s", selector)
	return int(response.Status)
}

// Click clicks something that loads no page.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	Run(tab, chromedp.Click(chromedp.CSS(selector)))
}

// Type types at a field. At a file input, text is the path of a file.
func (tab *Tab) Type(selector, text string) {
	tab.t.Helper()
	Run(tab, chromedp.SendKeys(chromedp.CSS(selector), text))
}

// Text is the visible text of the first match.
func (tab *Tab) Text(selector string) string {
	tab.t.Helper()
	return Run(tab, chromedp.Text(chromedp.CSS(selector)))
}

// URL is the address of the current page.
func (tab *Tab) URL() string {
	tab.t.Helper()
	return Run(tab, chromedp.Location())
}

// UsePhone gives the tab the screen of a phone.
func (tab *Tab) UsePhone() {
	tab.t.Helper()
	Run(tab, chromedp.EmulateViewport(390, 844, chromedp.EmulateMobile))
}

// Screenshot saves the whole page as name-dark.png and name-light.png, if SCREENSHOTS is set.
func (tab *Tab) Screenshot(name string) {
	tab.t.Helper()
	dir := os.Getenv("SCREENSHOTS")
	if dir == "" {
		return
	}
	require.NoError(tab.t, os.MkdirAll(dir, 0o755))
	for _, scheme := range []string{"dark", "light"} {
		_, err := chromedp.Call(tab.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		require.NoError(tab.t, err)
		png := Run(tab, chromedp.FullScreenshot(100))
		require.NoError(tab.t, os.WriteFile(filepath.Join(dir, name+"-"+scheme+".png"), png, 0o644))
	}
}
