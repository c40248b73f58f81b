package imaging

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var acceptedHeads = map[string]Format{
	"\xff\xd8\xff\xe1":             JPEG,
	pngSignature:                   PNG,
	"GIF89a":                       GIF,
	"RIFF\x10\x00\x00\x00WEBPVP8L": WEBP,
	"II*\x00\x08\x00\x00\x00":      TIFF,
	"II+\x00":                      TIFF,
	"\xff\x0a":                     JXL,
	"MM\x00*":                      TIFF,
	"BM\x00\x00\x00\x00\x00\x00\x00\x00\x36\x00\x00\x00\x28\x00\x00\x00": BMP,
	"\x00\x00\x00\x18ftypmif1\x00\x00\x00\x00mif1avif":                   AVIF,
	"\x00\x00\x00\x18ftypmif1\x00\x00\x00\x00mif1heic":                   HEIC,
}

func TestSniffKnowsAFormatByItsBytes(t *testing.T) {
	t.Parallel()
	for head, want := range acceptedHeads {
		format, err := Sniff([]byte(head))
		require.NoError(t, err)
		assert.Equal(t, want, format)
		assert.Contains(t, format.MIME(), "image/")
	}
}

func TestSniffSaysWhatElseAFileIs(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ head, code, says string }{
		{"", CodeNotAnImage, "an empty file"},
		{"\ufeff\n<!DOCTYPE html><html><svg>", CodeNotAnImage, "an HTML page"},
		{"<h1>Not Found</h1>", CodeNotAnImage, "an HTML page"},
		{`{"error":"denied"}`, CodeNotAnImage, "a JSON document"},
		{`<?xml version="1.0"?><Error/>`, CodeNotAnImage, "an XML document"},
		{"BMW parts and their prices", CodeNotAnImage, "plain text"},
		{"%PDF-1.7", CodeNotAnImage, "a PDF document"},
		{"PK\x03\x04", CodeNotAnImage, "archive"},
		{"\x00\x00\x00\x10ftypisom\x00\x00\x00\x00heic", CodeNotAnImage, "video"},
		{"\x01\x02\x03", CodeNotAnImage, "unknown"},
		{`<?xml version="1.0"?><!-- logo --><svg/>`, CodeUnsupportedFormat, "SVG"},
		{"<!-- logo --><svg/>", CodeUnsupportedFormat, "SVG"},
		{"8BPS", CodeUnsupportedFormat, "Photoshop"},
		{"II*\x00\x10\x00\x00\x00CR\x02\x00", CodeUnsupportedFormat, "camera raw"},
		{"\x89PNG\n\x1a\n", CodeCorruptImage, "text mode"},
	} {
		_, err := Sniff([]byte(c.head))
		requireFault(t, err, c.code, c.says)
	}
}

func requireFault(t *testing.T, err error, code, says string) {
	t.Helper()
	var fault *Error
	require.ErrorAs(t, err, &fault, says)
	assert.Equal(t, code, fault.Code, fault.Message)
	assert.Contains(t, fault.Message, says)
}
