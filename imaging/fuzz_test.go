package imaging

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/internal/raster"
)

// These targets go round Render, which would hide a panic.

func addPictures(f *testing.F) {
	small := cardColours.image(12, 8)
	for _, file := range [][]byte{
		restartedJPEG, testdata("card-arithmetic.jpg"),
		withSegment(jpegWithProfile(asJPEG(small), newProfile(p3Red, srgbCurve)), markerEXIF, []byte(exifPrefix), exif(6)),
		blockJPEG{samples: invertedCMYK, sampling: fourChannels, progressive: true}.file(),
		withPNGChunk(asPNG(quarters{red, nothing}.image(5, 4)), newPNGChunk("eXIf", exif(8))), asPNG(small), asPNG(paletted(small)),
		asGIF(small.Rect.Max, small), asBMP(small), asTIFF(small, map[int]int{tagOrientation: 3}, nil),
		asWebP(small, true), asWebP(quarters{red, nothing}.image(5, 4), false), animatedWebP(),
		testdata("odd-alpha.heic"), testdata("odd-alpha.avif"), testdata("card-animated.avif"),
		repacked(testdata("card.avif"), exif(6), cropBox(48, 32), newBox("imir", []byte{1})),
		repacked(testdata("card.heic"), exif(6)),
	} {
		f.Add(file)
	}
}

// mendPNG recomputes checksums, without which no change would get past them.
func mendPNG(file []byte) []byte {
	if !has(file, 0, pngSignature) {
		return file
	}
	file = bytes.Clone(file)
	for _, chunk := range pngChunks(file[len(pngSignature):]) {
		binary.BigEndian.PutUint32(chunk[len(chunk)-4:], crc32.ChecksumIEEE(chunk[4:len(chunk)-4]))
	}
	return file
}

// FuzzHeaders covers sniffing and every container.
func FuzzHeaders(f *testing.F) {
	addPictures(f)
	f.Add([]byte("<?xml?><svg>"))
	r := NewRenderer(testLimits)
	f.Fuzz(func(t *testing.T, file []byte) {
		file = mendPNG(file)
		format, err := Sniff(file)
		if err != nil {
			return
		}
		before := bytes.Clone(file)
		src, err := r.open(format, file, previewEdge)
		if err != nil {
			return
		}
		require.Positive(t, src.pixels())
		require.LessOrEqual(t, src.pixels(), testLimits.MaxPixels)
		require.Positive(t, src.memory)
		if format == HEIC || format == AVIF {
			plain, err := plainHEIF(file)
			require.NoError(t, err)
			plain.setPrimary(plain.detachAlpha())
			plain.hideGrayTiles()
		}
		require.Equal(t, before, file, "the original is never changed")
	})
}

// FuzzPixels covers the PNG row decoder, the rewritten JPEG and WebP streams, the buffers lent to
// native decoders, and the resizer. HEIC and AVIF are left to their libraries' own fuzzing.
func FuzzPixels(f *testing.F) {
	addPictures(f)
	renderers := []*Renderer{NewRenderer(testLimits), portableRenderer()}
	for _, r := range renderers {
		r.limits.MaxPixels = 1 << 15
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		file = mendPNG(file)
		format, err := Sniff(file)
		if err != nil || format == HEIC || format == AVIF {
			return
		}
		arena, edge := raster.NewArena(), 1+len(file)%100
		defer arena.Release()
		for _, r := range renderers {
			src, err := r.open(format, file, edge)
			if err != nil {
				return
			}
			if picture, err := src.decode(t.Context(), arena); err == nil {
				width, height := src.fit(edge)
				planes := picture.Resize(arena, width, height, src.orientation).LimitedRange(arena)
				require.Len(t, planes.Y, width*height)
			}
		}
	})
}

// FuzzMetadata covers EXIF and ICC profiles, and carrying a profile into each rendition.
func FuzzMetadata(f *testing.F) {
	f.Add(exif(6))
	f.Add(slices.Concat([]byte(exifPrefix), tagged(map[int]int{tagOrientation: 2}, nil, []byte("profile"))))
	f.Add(newProfile(srgbRed, srgbCurve))
	f.Add(newProfile(srgbRed, tableCurve(0, 3300, 14000, 34000, 65535)))
	plainJPEG, plainWebP := asJPEG(card()), asWebP(card(), false)
	f.Fuzz(func(t *testing.T, data []byte) {
		exifOrientation(data)
		readTags(data).value(tagProfile)
		inflateProfile(data)
		if worthKeeping(data) {
			require.Equal(t, data, profileOf(t, Rendition{JPEG, jpegWithProfile(bytes.Clone(plainJPEG), data)}))
			require.Equal(t, data, profileOf(t, Rendition{WEBP, webpWithProfile(plainWebP, cardWidth, cardHeight, data)}))
		}
	})
}
