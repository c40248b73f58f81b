package pictures

import (
	"cmp"
	"math"
	"mime"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
)

const (
	longestVariantSide = 4096
	leastDPR, mostDPR  = 0.01, 8
)

var imgixFormats = map[string]imaging.Format{
	"jpg": imaging.JPEG, "jpeg": imaging.JPEG, "pjpg": imaging.JPEG,
	"webp": imaging.WEBP, "png": imaging.PNG, "avif": imaging.AVIF,
}

// imgix is the parameters of a link, under the names that imgix gives them. What the link leaves
// out, or gives as nonsense, is zero.
type imgix struct {
	width, height, dpr float64
	crop               bool
	quality            int
	format             imaging.Format
	autoFormat         bool
}

func readImgix(query url.Values) imgix {
	number := func(name string) float64 {
		value, _ := strconv.ParseFloat(query.Get(name), 64) // zero for no number, and infinite for a huge one
		if math.IsNaN(value) {
			return 0
		}
		return max(-math.MaxInt32, min(value, math.MaxInt32))
	}
	p := imgix{
		width: number("w"), height: number("h"), dpr: number("dpr"),
		crop:       slices.Contains([]string{"crop", "min"}, query.Get("fit")),
		format:     imgixFormats[strings.ToLower(query.Get("fm"))],
		autoFormat: slices.Contains(strings.Split(strings.Join(query["auto"], ","), ","), "format"),
	}
	if quality, err := strconv.ParseFloat(query.Get("q"), 64); err == nil && !math.IsNaN(quality) {
		p.quality = int(max(1, min(quality, 100)))
	}
	return p
}

// asksForVariant is false for a link whose parameters change nothing.
func (p imgix) asksForVariant() bool {
	return p.width != 0 || p.height != 0 || p.quality != 0 || p.format != "" || p.autoFormat
}

// variant is what a link to a blob's preview, or else to its original, gives a client that sent this Accept.
func (p imgix) variant(blob library.Blob, ofPreview bool, accept string) (v imaging.Variant, fromPreview bool) {
	previewWidth, previewHeight := imaging.PreviewSize(blob.Width, blob.Height)
	if ofPreview {
		v.Width, v.Height, v.Crop = p.size(blob, previewWidth, previewHeight)
	} else {
		v.Width, v.Height, v.Crop = p.size(blob, blob.Width, blob.Height)
	}
	v.Format = p.chooseFormat(blob, ofPreview, accept)
	if v.Format != imaging.PNG {
		v.Quality = cmp.Or(p.quality, imaging.DefaultQuality(v.Format))
	}
	// The preview is lossy, so it cannot give more than its own quality.
	previewWillDo := v.Width <= previewWidth && v.Height <= previewHeight &&
		v.Format != imaging.PNG && v.Quality <= imaging.DefaultQuality(imaging.JPEG)
	return v, ofPreview || previewWillDo
}

// size is at most that of the whole rendition. A crop that must shrink for that keeps its shape.
func (p imgix) size(blob library.Blob, wholeWidth, wholeHeight int) (width, height int, crop bool) {
	dpr := max(leastDPR, min(cmp.Or(p.dpr, 1), mostDPR))
	side := func(asked float64, whole int) float64 {
		switch {
		case asked == 0:
			return math.Inf(1)
		case 0 < asked && asked < 1: // a share of the picture
			asked *= float64(whole)
		}
		return max(1, asked*dpr)
	}
	boxWidth, boxHeight := side(p.width, wholeWidth), side(p.height, wholeHeight)
	mostWidth, mostHeight := min(wholeWidth, longestVariantSide), min(wholeHeight, longestVariantSide)
	shapeWidth, shapeHeight := float64(blob.Width), float64(blob.Height)
	if crop = p.crop && p.width != 0 && p.height != 0; crop {
		shapeWidth, shapeHeight = boxWidth, boxHeight
	}
	scale := min(boxWidth/shapeWidth, boxHeight/shapeHeight)
	if crop {
		scale = min(scale, float64(mostWidth)/shapeWidth, float64(mostHeight)/shapeHeight)
	} else {
		scale = min(scale, float64(max(mostWidth, mostHeight))/max(shapeWidth, shapeHeight))
	}
	pixels := func(side float64, most int) int { return max(1, min(int(math.Round(scale*side)), most)) }
	return pixels(shapeWidth, mostWidth), pixels(shapeHeight, mostHeight), crop
}

// chooseFormat prefers WebP to AVIF for auto=format, since AVIF takes many times as long to encode.
func (p imgix) chooseFormat(blob library.Blob, ofPreview bool, accept string) imaging.Format {
	stored, transparent := imaging.Format(blob.Format), imaging.Format(blob.PreviewFormat) == imaging.WEBP
	switch {
	case p.autoFormat && accepts(accept, imaging.WEBP):
		return imaging.WEBP
	case p.autoFormat && accepts(accept, imaging.AVIF):
		return imaging.AVIF
	case p.format != "":
		return p.format
	case p.autoFormat && transparent:
		return imaging.PNG
	case !p.autoFormat && !ofPreview && (stored == imaging.PNG || stored == imaging.WEBP):
		return stored
	default:
		return imaging.Format(blob.PreviewFormat)
	}
}

// accepts reports whether an Accept header names a format. A wildcard does not count: old browsers send one too.
func accepts(header string, format imaging.Format) bool {
	for item := range strings.SplitSeq(header, ",") {
		if name, parameters, _ := mime.ParseMediaType(item); name == format.MIME() {
			weight, err := strconv.ParseFloat(parameters["q"], 64)
			return err != nil || weight > 0
		}
	}
	return false
}
