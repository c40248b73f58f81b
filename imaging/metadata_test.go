package imaging

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/exiftest"
)

var holidayShot = exiftest.Shot{
	Make: "NIKON CORPORATION", Model: "NIKON D750", Copyright: "© Example Studio",
	Taken: "2021:07:04 18:30:05", Zone: "+02:00", Located: true,
}

// cardsWithEXIF is the card in each container that holds a block of EXIF.
func cardsWithEXIF(exif []byte) map[Format][]byte {
	const hasEXIF = 8
	return map[Format][]byte{
		JPEG: withSegment(asJPEG(card()), markerEXIF, []byte(exifPrefix), exif),
		PNG:  withPNGChunk(asPNG(card()), newPNGChunk("eXIf", exif)),
		WEBP: extendedWebP(cardWidth, cardHeight, hasEXIF, asWebP(card(), true)[riffHeader:], appendRIFFChunk(nil, "EXIF", exif)),
		HEIC: repacked(testdata("card.heic"), exif),
		AVIF: repacked(testdata("card.avif"), exif),
	}
}

func withXMP(jpeg []byte, attributes string) []byte {
	return withSegment(jpeg, markerEXIF, []byte("http://ns.adobe.com/xap/1.0/\x00"), xmp(attributes))
}

func xmp(attributes string) []byte {
	return []byte(`<x:xmpmeta xmlns:x="adobe:ns:meta/">
		<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description xmlns:exif="http://ns.adobe.com/exif/1.0/"
		xmlns:tiff="http://ns.adobe.com/tiff/1.0/" ` + attributes + `/></rdf:RDF></x:xmpmeta>`)
}

func inHex(kind string, block []byte) []byte {
	text := fmt.Appendf(nil, "\n%s\n%8d\n", kind, len(block))
	for line := range slices.Chunk(block, 36) {
		text = fmt.Appendf(text, "%x\n", line)
	}
	return text
}

func withText(chunk, head string, text []byte) []byte {
	return withPNGChunk(asPNG(card()), newPNGChunk(chunk, append([]byte(head), text...)))
}

// withRawProfile is a PNG with a block of metadata as GIMP writes it.
func withRawProfile(kind string, block []byte) []byte {
	return withText("zTXt", "Raw profile type "+kind+"\x00\x00", deflated(inHex(kind, block)))
}

// withPackedBox is a JPEG XL with a box of metadata as cjxl writes it.
func withPackedBox(name string, body []byte) []byte {
	packed := written(func(w io.Writer) error {
		packer := brotli.NewWriter(w)
		must(packer.Write(body))
		return packer.Close()
	})
	return slices.Concat(newBox("JXL ", []byte("\r\n\x87\n")), newBox("ftyp", []byte("jxl \x00\x00\x00\x00jxl ")),
		newBox("brob", []byte(name), packed), newBox("jxlc", testdata("card.jxl")))
}

func TestCompressedMetadataIsReadAndItsLocationRemoved(t *testing.T) {
	t.Parallel()
	r, place := NewRenderer(testLimits), xmp(`exif:GPSLatitude="48,51.5N"`)
	for name, test := range map[string]struct {
		file   []byte
		camera string
	}{
		"EXIF in a PNG":      {withRawProfile("exif", append([]byte(exifPrefix), holidayShot.EXIF()...)), "NIKON D750"},
		"XMP in a PNG":       {withRawProfile("xmp", place), ""},
		"APP1 in plain text": {withText("tEXt", "Raw profile type APP1\x00", inHex("APP1", holidayShot.EXIF())), "NIKON D750"},
		"EXIF in iTXt":       {withText("iTXt", "Raw profile type exif\x00\x00\x00en\x00\x00", inHex("exif", holidayShot.EXIF())), "NIKON D750"},
		"XMP in packed iTXt": {withText("iTXt", "XML:com.adobe.xmp\x00\x01\x00\x00\x00", deflated(place)), ""},
		"EXIF in a JPEG XL":  {withPackedBox("Exif", append(be32(0), holidayShot.EXIF()...)), "NIKON D750"},
		"XMP in a JPEG XL":   {withPackedBox("xml ", place), ""},
	} {
		format := must(Sniff(test.file))
		got := ReadMetadata(format, test.file)
		assert.Equal(t, test.camera, got.Camera, name)
		assert.True(t, got.HasLocation, name)
		bare, err := WithoutLocation(test.file)
		require.NoError(t, err, name)
		assert.Zero(t, ReadMetadata(format, bare), name)
		if format != JXL || r.native.jxl() != nil {
			assert.Equal(t, render(t, r, test.file).Preview, render(t, r, bare).Preview, name)
		}
	}
}

func TestMetadataIsReadFromEveryContainer(t *testing.T) {
	t.Parallel()
	for format, file := range cardsWithEXIF(holidayShot.EXIF()) {
		got := ReadMetadata(format, file)
		assert.Equal(t, "2021-07-04T18:30:05+02:00", got.TakenAt.Format(time.RFC3339), format)
		assert.Equal(t, Metadata{got.TakenAt, "NIKON D750", "© Example Studio", true}, got, format)
	}
}

func TestMetadataAsCamerasAndEditorsWriteIt(t *testing.T) {
	t.Parallel()
	plain := asJPEG(card())
	noon := time.Date(2003, 2, 1, 12, 0, 0, 0, time.UTC)
	for name, test := range map[string]struct {
		file []byte
		want Metadata
	}{
		"none":                 {plain, Metadata{}},
		"no zone":              {exiftest.Shot{Taken: "2003:02:01 12:00:00"}.In(plain), Metadata{TakenAt: noon}},
		"a blank zone":         {exiftest.Shot{Taken: "2003:02:01 12:00:00", Zone: "   :  "}.In(plain), Metadata{TakenAt: noon}},
		"a clock never set":    {exiftest.Shot{Taken: "0000:00:00 00:00:00"}.In(plain), Metadata{}},
		"padded names":         {exiftest.Shot{Make: "Apple   ", Model: "iPhone 5\x00\x00"}.In(plain), Metadata{Camera: "Apple iPhone 5"}},
		"a maker in the model": {exiftest.Shot{Make: "EASTMAN KODAK COMPANY", Model: "KODAK Z1"}.In(plain), Metadata{Camera: "KODAK Z1"}},
		"Windows-1252":         {exiftest.Shot{Copyright: "\xa9 Caf\xe9"}.In(plain), Metadata{Copyright: "© Café"}},
		"GPS that has no fix":  {bytes.Replace(exiftest.Shot{Located: true}.In(plain), exiftest.Latitude, make([]byte, 24), 1), Metadata{}},
		"XMP":                  {withXMP(plain, `exif:DateTimeOriginal="2003-02-01T12:00:00" tiff:Model="X100"`), Metadata{TakenAt: noon, Camera: "X100"}},
		"a location in XMP":    {withXMP(plain, `exif:GPSLatitude="48,51.5N"`), Metadata{HasLocation: true}},
		"EXIF outranks an XMP": {exiftest.Shot{Model: "A7"}.In(withXMP(plain, `tiff:Model="X100"`)), Metadata{Camera: "A7"}},
	} {
		assert.Equal(t, test.want, ReadMetadata(JPEG, test.file), name)
	}
}

func TestDamagedMetadataCostsNoPicture(t *testing.T) {
	t.Parallel()
	r, plain, exif := NewRenderer(testLimits), asJPEG(card()), holidayShot.EXIF()
	for at := range exif {
		damaged := slices.Clone(exif)
		damaged[at] = 0xff
		for _, block := range [][]byte{damaged, exif[:at]} {
			render(t, r, withSegment(plain, markerEXIF, []byte(exifPrefix), block))
		}
	}
}

func TestWithoutLocationKeepsThePixelsAndTheRestOfEXIF(t *testing.T) {
	t.Parallel()
	r, files := NewRenderer(testLimits), cardsWithEXIF(holidayShot.EXIF())
	// A motion photo has a video after its end, with a location of its own.
	files[JPEG] = append(withXMP(files[JPEG], `exif:GPSLatitude="48,51.5N"`), exiftest.Latitude...)
	for format, file := range files {
		bare, err := WithoutLocation(file)
		require.NoError(t, err, format)
		assert.True(t, bytes.Contains(file, exiftest.Latitude), "%s: the original is left alone", format)
		assert.False(t, bytes.Contains(bare, exiftest.Latitude) || bytes.Contains(bare, []byte("48,51.5N")), format)
		want := render(t, r, file)
		want.Metadata.HasLocation = false
		assert.Equal(t, want, render(t, r, bare), format)
	}
}
