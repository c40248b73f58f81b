package pictures

import (
	"math/rand/v2"
	"net/url"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/library"
)

func TestWhatALinksParametersAskFor(t *testing.T) {
	t.Parallel()
	photo := library.Blob{Width: 6000, Height: 4000, Format: "HEIC", PreviewFormat: "JPEG"}
	logo := library.Blob{Width: 300, Height: 100, Format: "PNG", PreviewFormat: "WEBP"}
	const chrome = "image/avif,image/webp,image/apng,image/*,*/*;q=0.8"
	for _, test := range []struct {
		blob                      library.Blob
		link, query, accept, want string
	}{
		{photo, original, "w=640", "", "preview-640x427-whole-q80.jpg"},
		{photo, original, "h=100&dpr=2&ixlib=js-3", "", "preview-300x200-whole-q80.jpg"},
		{photo, original, "w=300&h=300&fit=max&q=75", "", "preview-300x200-whole-q75.jpg"},
		{photo, original, "w=300&h=300&fit=min", "", "preview-300x300-crop-q80.jpg"},
		{photo, original, "w=300&fit=crop", "", "preview-300x200-whole-q80.jpg"},
		{photo, original, "w=0.5", "", "original-3000x2000-whole-q80.jpg"},
		{photo, original, "w=1000&h=1000&fit=crop", "", "original-1000x1000-crop-q80.jpg"},
		{photo, original, "w=6016", "", "original-4096x2731-whole-q80.jpg"},
		{photo, original, "w=1e999&q=1000", "", "original-4096x2731-whole-q100.jpg"},
		{photo, original, "w=-5&h=NaN&q=0", "", "preview-1x1-whole-q1.jpg"},
		{photo, original, "w=60&fm=png&q=5", "", "original-60x40-whole-q0.png"},
		{photo, preview, "w=6016&q=100", "", "preview-1440x960-whole-q100.jpg"},
		{photo, preview, "w=4000&h=2000&fit=crop", "", "preview-1440x720-crop-q80.jpg"},
		{photo, preview, "w=60&auto=compress,format", chrome, "preview-60x40-whole-q80.webp"},
		{photo, preview, "w=60&auto=format", "image/webp;q=0, image/avif", "preview-60x40-whole-q60.avif"},
		{photo, preview, "w=60&auto=format", "*/*", "preview-60x40-whole-q80.jpg"},
		{photo, preview, "w=60&fm=gif", chrome, "preview-60x40-whole-q80.jpg"},
		{logo, original, "w=900", "", "original-300x100-whole-q0.png"},
		{logo, original, "w=400&h=400&fit=min", "", "original-100x100-crop-q0.png"},
		{logo, preview, "w=30&auto=format", "*/*", "preview-30x10-whole-q0.png"},
	} {
		query, err := url.ParseQuery(test.query)
		require.NoError(t, err)
		var order jobs.VariantOrder
		order.Variant, order.FromPreview = readImgix(query).variant(test.blob, test.link == preview, test.accept)
		assert.Equal(t, test.want, order.Name(), "%s?%s", test.link, test.query)
	}
}

func TestNoParametersEnlargeOrPassALinksBound(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	side := func() int { return 1 + random.IntN(1<<random.IntN(16)) }
	for range 5000 {
		blob, ofPreview := library.Blob{Width: side(), Height: side(), PreviewFormat: "JPEG"}, random.IntN(2) == 0
		query := url.Values{"fit": {[]string{"max", "crop"}[random.IntN(2)]}}
		for _, name := range []string{"w", "h", "dpr"} {
			query.Set(name, strconv.Itoa(side()-2))
		}
		v, fromPreview := readImgix(query).variant(blob, ofPreview, "")
		width, height := min(blob.Width, longestVariantSide), min(blob.Height, longestVariantSide)
		if fromPreview {
			width, height = imaging.PreviewSize(blob.Width, blob.Height)
		}
		require.True(t, (fromPreview || !ofPreview) && 1 <= v.Width && v.Width <= width && 1 <= v.Height && v.Height <= height,
			"%s of %d x %d gave %+v", query.Encode(), blob.Width, blob.Height, v)
	}
}
