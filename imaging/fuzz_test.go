package imaging

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// These targets go round Render, which would hide a panic.

func addPictures(f *testing.F) {
	small, avif := cardColours.image(12, 8), testdata("card.avif")
	tile := must(readHEIF(avif)).primary().data
	for _, file := range bmpKinds() {
		f.Add(file)
	}
	for _, kind := range tiffKinds(16, 4) {
		f.Add(kind.file())
	}
	for _, file := range [][]byte{
		restartedJPEG, testdata("card-arithmetic.jpg"),
		withSegment(jpegWithProfile(asJPEG(small), newProfile(p3Red, srgbCurve)), markerEXIF, []byte(exifPrefix), exif(6)),
		blockJPEG{samples: invertedCMYK, sampling: fourChannels, progressive: true}.file(),
		withPNGChunk(asPNG(quarters{red, nothing}.image(5, 4)), newPNGChunk("eXIf", exif(8))), asPNG(small), asPNG(paletted(small)),
		asGIF(small.Rect.Max, small), asBMP(small), asTIFF(small, map[int]int{tagOrientation: 3}, nil),
		asWebP(small, true), asWebP(quarters{red, nothing}.image(5, 4), false), animatedWebP(),
		testdata("odd-alpha.heic"), testdata("odd-alpha.avif"), testdata("card-animated.avif"),
		repacked(testdata("card.avif"), exif(6), cropBox(48, 32), newBox("imir", []byte{1})),
		repacked(testdata("card.heic"), exif(6)), repacked(testdata("card-10bit.avif"), nil), repacked(testdata("card-709.heic"), nil),
		asGrid(avif, tile, tile, tile, tile), asOverlay(avif, tile), replaced(testdata("card-animated.avif"), "meta", "free"),
		withSegment(asJPEG(small), markerEXIF, []byte(exifPrefix), adobeEXIF), asJPEG(cardColours.image(8, 1700)),
		withPNGChunk(asPNG(small), newPNGChunk("gAMA", be32(100_000))), everyFormat()["PNG 16-bit"], testdata("card.jxl"),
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
			assembleBlankTiles(t, must(readHEIF(file)))
		}
		require.Equal(t, before, file, "the original is never changed")
	})
}

// assembleBlankTiles does all that decoding a small HEIC or AVIF does, but run the codec.
func assembleBlankTiles(t *testing.T, h *heifFile) {
	layer := must(h.layer(bigEndian(h.primaryID)))
	if _, all := layer.tilePixels(); max(all, int64(layer.canvas.Dx()*layer.canvas.Dy())) > 1<<16 {
		return
	}
	arena := raster.NewArena()
	defer arena.Release()
	planes, err := layer.decode(t.Context(), arena, func(tile heifTile, coding videoColour, use func([]native.Samples, videoColour) error) error {
		_, err := readHEIF(tile.still(tile.bounds.Dx(), coding))
		require.NoError(t, err)
		blank := func(width, height int) native.Samples {
			return native.Samples{Pix: arena.Bytes(width * height), Stride: width, Width: width, Height: height, Depth: 8}
		}
		width, height := tile.bounds.Dx(), tile.bounds.Dy()
		chroma := blank((width+1)/2, (height+1)/2)
		return use([]native.Samples{blank(width, height), chroma, chroma}, coding)
	}, 3)
	if err == nil {
		planes.picture(arena, h.primary().crop(layer.canvas), nil, raster.RGBA).Resize(arena, 7, 5, raster.Upright)
	}
}

// FuzzPixels covers the decoders of PNG rows, GIF, BMP and TIFF samples, the rewritten JPEG and WebP
// streams, the buffers lent to native decoders, and the resizer. HEIC, AVIF and JPEG XL are left to their libraries' own fuzzing.
func FuzzPixels(f *testing.F) {
	addPictures(f)
	renderers := []*Renderer{NewRenderer(testLimits), portableRenderer()}
	for _, r := range renderers {
		r.limits.MaxPixels = 1 << 15
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		file = mendPNG(file)
		format, err := Sniff(file)
		if err != nil || format == HEIC || format == AVIF || format == JXL {
			return
		}
		arena, edge := raster.NewArena(), 1+len(file)%100
		defer arena.Release()
		for _, r := range renderers {
			src, err := r.open(format, file, edge)
			if err != nil {
				continue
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
	f.Add(newProfile(p3Red, srgbCurve))
	f.Add(newProfile(p3Red, tableCurve()))
	f.Add(iccProfile("GRAY", "XYZ ", []byte("kTRC"), tableCurve(0, 30000, 65535)))
	f.Add(sepiaPress())
	f.Add(adobeEXIF)
	plainJPEG, plainWebP := asJPEG(card()), asWebP(card(), false)
	f.Fuzz(func(t *testing.T, data []byte) {
		exifOrientation(data)
		readTags(data).value(tagProfile)
		inflateProfile(data)
		exifColours(data)
		for _, model := range []colour.Model{colour.Gray, colour.CMYK, colour.RGB} {
			transform, embed := colour.Space{Model: model, Profile: data}.ToSRGB()
			if transform != nil {
				transform.Apply([]byte{0, 0, 0, 0, 9, 200, 77, 130, 255, 255, 255, 255}, 4)
			}
			if embed != nil {
				require.Equal(t, data, corpustest.Profile(jpegWithProfile(bytes.Clone(plainJPEG), data)))
				require.Equal(t, data, corpustest.Profile(webpWithProfile(plainWebP, cardWidth, cardHeight, data)))
			}
		}
	})
}

// FuzzLocation covers finding metadata in every container, and removing the location from it.
func FuzzLocation(f *testing.F) {
	block := holidayShot.EXIF()
	for _, file := range cardsWithEXIF(block) {
		f.Add(file)
	}
	f.Add(block) // which is a TIFF too
	f.Add(withXMP(asJPEG(card()), `exif:GPSLatitude="48,51.5N"`))
	f.Add(withRawProfile("exif", block))
	f.Add(withText("iTXt", "Raw profile type APP1\x00\x01\x00\x00\x00", deflated(inHex("APP1", block))))
	f.Add(withPackedBox("Exif", append(be32(0), block...)))
	f.Fuzz(func(t *testing.T, file []byte) {
		format, err := Sniff(file)
		if err != nil {
			return
		}
		before := bytes.Clone(file)
		holdsLocation(format, file)
		if bare, err := WithoutLocation(file); err == nil {
			require.False(t, holdsLocation(format, bare))
		}
		require.Equal(t, before, file, "the original is never changed")
	})
}
