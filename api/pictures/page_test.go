package pictures_test

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/disintegration/imaging"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/browsertest"
	"github.com/picdock/picdock/imaging/exiftest"
)

// seen is a picture as the browser draws it: its size, and the colours at a quarter and three quarters of its height.
type seen struct {
	Width, Height int
	Top, Bottom   [4]float64
}

// look defines a script's function that gives the seen of a URL.
const look = `async function look(url) {
	const image = Object.assign(new Image(), { crossOrigin: "anonymous", src: url });
	await image.decode();
	const { width, height } = image, canvas = new OffscreenCanvas(width, height).getContext("2d");
	canvas.drawImage(image, 0, 0);
	const at = (share) => [...canvas.getImageData(width / 2, share * height, 1, 1).data];
	return { width, height, top: at(0.25), bottom: at(0.75) };
}`

func TestAWebPageShowsPicturesWithUnpicAndThumbHash(t *testing.T) {
	t.Parallel()
	const dir = "../../docs/examples/page"
	if _, err := os.Stat(dir + "/node_modules/unpic"); err != nil {
		t.Skip("docs/examples/page has no node_modules; `make test` runs `npm ci` there")
	}
	site := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(site.Close)
	app, tab := apitest.New(t, apitest.Options{}), browsertest.Open(t)
	key := app.AdminKey()
	run := func(script string) []seen {
		browsertest.Run(tab, chromedp.Evaluate[chromedp.Void](look+`; window.result = null;
			void (async () => {`+script+`})().then((urls) => Promise.all(urls.map(look))).then((all) => result = {all}, (e) => result = {error: String(e)})`))
		type outcome struct {
			All   []seen
			Error string
		}
		var result outcome
		app.Eventually("the script ends", func() bool {
			result = browsertest.Run(tab, chromedp.Evaluate[outcome](`result ?? {}`))
			return result.All != nil || result.Error != ""
		})
		require.Empty(t, result.Error)
		return result.All
	}

	// The camera lay on its side, so the left of the file is the top of the picture.
	red, blue := color.NRGBA{200, 40, 40, 255}, color.NRGBA{30, 60, 200, 255}
	var photo, logo bytes.Buffer
	require.NoError(t, jpeg.Encode(&photo, imaging.Paste(imaging.New(600, 400, red), imaging.New(300, 400, blue), image.Pt(300, 0)), nil))
	require.NoError(t, png.Encode(&logo, imaging.Paste(imaging.New(200, 80, red), imaging.New(200, 40, color.NRGBA{}), image.Pt(0, 40))))
	portrait := app.Upload(key, exiftest.Shot{Orientation: 6}.In(photo.Bytes()), nil)
	answer := app.Call(key, "GET", "/api/picture/"+portrait.ID, nil)
	showsPortrait := func(got seen, delta float64) {
		assert.InDeltaSlice(t, []float64{200, 40, 40, 255, 30, 60, 200, 255}, append(got.Top[:], got.Bottom[:]...), delta)
	}

	// The first AVIF compiles its encoder. Under the race detector that can outlast a request, which then gets the preview.
	avif := portrait.URL + "&w=40&fm=avif"
	app.Eventually("the AVIF is made", func() bool { return app.Call("", "GET", avif, nil).Header.Get("Content-Type") == "image/avif" })

	tab.Visit(site.URL)
	var sizes []image.Point
	for _, got := range run(fmt.Sprintf(`
		answer.value = %q;
		show.click();
		await Promise.all([...document.images].map((image) => image.decode()));
		return [...document.images].map((image) => image.currentSrc).concat(%q)`, answer.Body, avif)) {
		showsPortrait(got, 10)
		sizes = append(sizes, image.Pt(got.Width, got.Height))
	}
	assert.Equal(t, []image.Point{{200, 300}, {150, 150}, {320, 180}, {40, 60}}, sizes)

	hashes := fmt.Sprintf(`[%q, %q]`, apitest.Data[description](answer).ThumbHash,
		apitest.Data[description](app.Finalize(key, app.Stage(key, logo.Bytes(), nil))).ThumbHash)
	showsPlaceholders := func(got []seen) {
		showsPortrait(got[0], 45)
		assert.InDelta(t, 400.0/600, float64(got[0].Width)/float64(got[0].Height), 0.1)
		assert.InDeltaSlice(t, []float64{200, 40, 40, 255, 0}, append(got[1].Top[:], got[1].Bottom[3]), 45)
		assert.InDelta(t, 200.0/80, float64(got[1].Width)/float64(got[1].Height), 0.2)
	}
	showsPlaceholders(run(`
		const { thumbHashToDataURL } = await import("thumbhash");
		return ` + hashes + `.map((hash) => thumbHashToDataURL(Uint8Array.from(atob(hash), (letter) => letter.charCodeAt(0))))`))

	// The console has a decoder of its own.
	tab.Visit(app.URL)
	showsPlaceholders(run(`
		const { showPlaceholders } = await import("/static/placeholders.js");
		document.body.innerHTML = ` + hashes + `.map((hash, i) => '<img src="/static/logo.svg?' + i + '" data-thumbhash="' + hash + '">').join("");
		showPlaceholders();
		return [...document.images].map((image) => image.style.backgroundImage.split('"')[1])`))
}
