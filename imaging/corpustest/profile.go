package corpustest

import (
	"bytes"
	"encoding/binary"
	"image"
	"slices"
	"testing"

	"github.com/kovidgoyal/imaging/prism/meta/icc"
	"github.com/stretchr/testify/require"
)

// Profile gives the ICC profile that a JPEG or WebP rendition carries, or nil.
func Profile(rendition []byte) (profile []byte) {
	const webpChunkAt, jpegPrefix = 30, "ICC_PROFILE\x00"
	if bytes.HasPrefix(rendition, []byte("RIFF")) {
		if chunk, found := bytes.CutPrefix(rendition[min(webpChunkAt, len(rendition)):], []byte("ICCP")); found {
			return chunk[4:][:binary.LittleEndian.Uint32(chunk)]
		}
		return nil
	}
	for rest := rendition[2:]; rest[0] == 0xff && rest[1]>>4 == 0xe; { // the application segments come first
		end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
		if part, found := bytes.CutPrefix(rest[4:end], []byte(jpegPrefix)); found {
			profile = append(profile, part[2:]...)
		}
		rest = rest[end:]
	}
	return profile
}

// convertToSRGB does what a browser does with a profile, if there is one.
func convertToSRGB(t testing.TB, picture *image.NRGBA, profile []byte) {
	t.Helper()
	if profile == nil {
		return
	}
	parsed, err := icc.DecodeProfile(bytes.NewReader(profile))
	require.NoError(t, err)
	pipeline, err := parsed.CreateTransformerToSRGB(icc.RelativeColorimetricRenderingIntent, false, 3, true, false, true)
	require.NoError(t, err)
	for pixel := range slices.Chunk(picture.Pix, 4) {
		r, g, b := pipeline.Transform(float64(pixel[0])/255, float64(pixel[1])/255, float64(pixel[2])/255)
		pixel[0], pixel[1], pixel[2] = byte(255*r+0.5), byte(255*g+0.5), byte(255*b+0.5)
	}
}
