package imaging

import (
	"bytes"
	"cmp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/bep/imagemeta"
	"golang.org/x/text/encoding/charmap"
)

const (
	longestMetadataText = 500
	tagCopyright        = 0x8298
)

// Metadata is what a camera or an editor wrote into a file. Whatever the file lacks is zero.
type Metadata struct {
	// TakenAt is the camera's clock, in the zone that it gave, or else as if in UTC.
	TakenAt     time.Time
	Camera      string
	Copyright   string
	HasLocation bool
}

var metadataFormats = map[Format]imagemeta.ImageFormat{
	JPEG: imagemeta.JPEG, PNG: imagemeta.PNG, WEBP: imagemeta.WebP, TIFF: imagemeta.TIFF,
	HEIC: imagemeta.HEIF, AVIF: imagemeta.AVIF, JXL: imagemeta.JXL,
}

// ReadMetadata reads EXIF, XMP and IPTC, in that order of trust, from a file whose format Sniff gave.
// Damaged metadata is no fault of the picture: it gives what it could read.
func ReadMetadata(format Format, file []byte) (metadata Metadata) {
	defer func() {
		if recover() != nil {
			metadata.HasLocation = true // it may have one, which must then stay hidden
		}
	}()
	var exif, others metadataFields
	// Each kind is read by itself, since the library stops at the first damage.
	for _, block := range exifBlocks(format, file) {
		exif.read(block, imagemeta.TIFF, imagemeta.EXIF)
		if strings.ContainsRune(exif.copyright, utf8.RuneError) { // the library takes all text for UTF-8
			exif.copyright = cleanMetadataText(string(readTags(block).whole(tagCopyright)))
		}
	}
	if container, ok := metadataFormats[format]; ok {
		others.read(file, container, imagemeta.XMP)
		others.read(file, container, imagemeta.IPTC)
	}
	return Metadata{
		TakenAt: cmp.Or(
			parseTaken(exif.taken, exif.takenZone), parseTaken(others.taken, ""),
			parseTaken(exif.digitized, exif.digitizedZone), parseTaken(others.created, others.createdClock)),
		Camera:      cmp.Or(exif.camera(), others.camera()),
		Copyright:   cmp.Or(exif.copyright, others.copyright),
		HasLocation: others.latitude != "" || holdsLocation(format, file),
	}
}

// metadataFields are the tags that matter, as text.
type metadataFields struct {
	taken, takenZone         string
	digitized, digitizedZone string
	created, createdClock    string
	maker, model             string
	copyright, latitude      string
}

func (f *metadataFields) read(data []byte, container imagemeta.ImageFormat, source imagemeta.Source) {
	_, _ = imagemeta.Decode(imagemeta.Options{
		R: bytes.NewReader(data), ImageFormat: container, Sources: source, DecompressBrotli: newUnpacker(),
		ShouldHandleTag: func(tag imagemeta.TagInfo) bool { return f.of(tag) != nil },
		HandleTag:       f.set,
	})
}

// of is the field that a tag goes in, or nil.
func (f *metadataFields) of(tag imagemeta.TagInfo) *string {
	switch tag.Tag {
	case "DateTimeOriginal":
		return &f.taken
	case "OffsetTimeOriginal":
		return &f.takenZone
	case "CreateDate":
		return &f.digitized
	case "OffsetTimeDigitized":
		return &f.digitizedZone
	case "DateCreated":
		return &f.created
	case "TimeCreated":
		return &f.createdClock
	case "Make":
		return &f.maker
	case "Model":
		return &f.model
	case "Copyright", "Rights", "CopyrightNotice":
		return &f.copyright
	case "GPSLatitude", "GpsLatitude":
		return &f.latitude
	}
	return nil
}

// set keeps the first value of each field.
func (f *metadataFields) set(tag imagemeta.TagInfo) error {
	var text string
	switch value := tag.Value.(type) {
	case string:
		text = value
	case []string: // one for each language, the default first
		text = cmp.Or(value...)
	case float64:
		if value != 0 {
			text = "known"
		}
	}
	if field := f.of(tag); field != nil && *field == "" {
		*field = cleanMetadataText(text)
	}
	return nil
}

// camera names the maker once: most models repeat it, as "NIKON CORPORATION" does in "NIKON D750".
func (f *metadataFields) camera() string {
	for word := range strings.FieldsSeq(strings.ToLower(f.maker)) {
		if strings.HasPrefix(strings.ToLower(f.model), word) {
			return f.model
		}
	}
	return strings.TrimSpace(f.maker + " " + f.model)
}

// cleanMetadataText gives one line of UTF-8. EXIF names no encoding, and what is not UTF-8 is usually Windows-1252.
func cleanMetadataText(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text)
	}
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
	if runes := []rune(text); len(runes) > longestMetadataText {
		return string(runes[:longestMetadataText])
	}
	return text
}

var takenLayouts = []string{
	"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05 Z07:00", "2006-01-02 15:04:05",
	"2006-01-02 15:04Z07:00", "2006-01-02 15:04", "2006-01-02",
}

// parseTaken reads a time in the form of EXIF, XMP or IPTC, with the rest of it from a second tag if
// that can be read. A camera whose clock was never set writes zeros, which give the zero time.
func parseTaken(start, rest string) time.Time {
	const dateLength, firstPhotograph = len("2006-01-02"), 1826
	if len(start) < dateLength {
		return time.Time{}
	}
	start = strings.NewReplacer(":", "-", "/", "-").Replace(start[:dateLength]) + strings.Replace(start[dateLength:], "T", " ", 1)
	for _, text := range []string{start + " " + rest, start} {
		for _, layout := range takenLayouts {
			taken, err := time.ParseInLocation(layout, text, time.UTC)
			if _, offset := taken.Zone(); err == nil && taken.Year() >= firstPhotograph && max(offset, -offset) <= 14*60*60 {
				return taken
			}
		}
	}
	return time.Time{}
}
