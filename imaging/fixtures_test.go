package imaging

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/gen2brain/webp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/bmp"

	"github.com/picdock/picdock/imaging/corpustest"
)

var testLimits = Limits{MaxPixels: 256_000_000, DecodeMemory: 1 << 30}

func portableRenderer() *Renderer {
	r := NewRenderer(testLimits)
	r.native = noLibraries
	return r
}

// onBothPaths runs a test with the machine's native libraries, and with none.
func onBothPaths(t *testing.T, test func(*testing.T, *Renderer)) {
	t.Parallel()
	for name, r := range map[string]*Renderer{"native": NewRenderer(testLimits), "portable": portableRenderer()} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

// The card is the usual test picture: four quarters, red, green, blue and white in reading order.
const cardWidth, cardHeight = 96, 64

var (
	red, green  = color.NRGBA{200, 40, 40, 255}, color.NRGBA{40, 180, 60, 255}
	blue, white = color.NRGBA{30, 60, 200, 255}, color.NRGBA{240, 240, 240, 255}
	nothing     = color.NRGBA{}
	cardColours = quarters{red, green, blue, white}
)

type quarters [4]color.NRGBA

func (q quarters) at(x, y, width, height int) color.NRGBA { return q[2*x/width+2*(2*y/height)] }

func (q quarters) image(width, height int) *image.NRGBA {
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.SetNRGBA(x, y, q.at(x, y, width, height))
		}
	}
	return picture
}

func card() *image.NRGBA { return cardColours.image(cardWidth, cardHeight) }

func render(t *testing.T, r *Renderer, file []byte) *Result {
	t.Helper()
	result, err := r.Render(t.Context(), file)
	require.NoError(t, err)
	return result
}

func assertRefuses(t *testing.T, r *Renderer, file []byte, code, says string) {
	t.Helper()
	_, err := r.Render(t.Context(), file)
	requireFault(t, err, code, says)
}

// assertShows checks a file's size, and the middle of each quarter of both its renditions.
func assertShows(t *testing.T, r *Renderer, file []byte, width, height int, want quarters) *Result {
	t.Helper()
	result := render(t, r, file)
	assert.Equal(t, image.Pt(width, height), image.Pt(result.Width, result.Height))
	assertQuarters(t, result.Thumb, want)
	assertQuarters(t, result.Preview, want)
	return result
}

func assertShowsCard(t *testing.T, r *Renderer, file []byte) *Result {
	t.Helper()
	return assertShows(t, r, file, cardWidth, cardHeight, cardColours)
}

func assertQuarters(t *testing.T, rendition Rendition, want quarters) {
	t.Helper()
	picture := corpustest.Decode(t, rendition.Bytes)
	for i := range want {
		assertColour(t, want[i], picture.NRGBAAt(picture.Rect.Dx()*(1+i%2*2)/4, picture.Rect.Dy()*(1+i/2*2)/4), 9)
	}
}

func assertColour(t *testing.T, want, got color.NRGBA, delta float64) {
	t.Helper()
	if want == nothing && got.A <= 2 {
		return
	}
	assert.InDeltaSlice(t, []byte{want.R, want.G, want.B, want.A}, []byte{got.R, got.G, got.B, got.A}, delta, "want %v, got %v", want, got)
}

// must is for fixtures, which fail only if the test is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func written(write func(io.Writer) error) []byte {
	var file bytes.Buffer
	err := write(&file)
	return must(file.Bytes(), err)
}

func testdata(name string) []byte { return must(os.ReadFile("testdata/" + name)) }

func asJPEG(picture image.Image) []byte {
	return written(func(w io.Writer) error { return jpeg.Encode(w, picture, &jpeg.Options{Quality: 92}) })
}

func asPNG(picture image.Image) []byte {
	return written(func(w io.Writer) error { return png.Encode(w, picture) })
}

func asBMP(picture image.Image) []byte {
	return written(func(w io.Writer) error { return bmp.Encode(w, picture) })
}

func asWebP(picture image.Image, lossless bool) []byte {
	return written(func(w io.Writer) error {
		return webp.Encode(w, picture, webp.Options{Quality: 95, Lossless: lossless, Method: 1})
	})
}

// asGIF puts frames in the card's colours on a canvas.
func asGIF(canvas image.Point, frames ...*image.NRGBA) []byte {
	animation := gif.GIF{Config: image.Config{Width: canvas.X, Height: canvas.Y}, Delay: make([]int, len(frames))}
	for _, frame := range frames {
		animation.Image = append(animation.Image, paletted(frame))
	}
	return written(func(w io.Writer) error { return gif.EncodeAll(w, &animation) })
}

func paletted(picture *image.NRGBA) *image.Paletted {
	out := image.NewPaletted(picture.Rect, color.Palette{red, green, blue, white, nothing})
	draw.Draw(out, out.Rect, picture, out.Rect.Min, draw.Src)
	return out
}

func deflated(data []byte) []byte {
	return written(func(w io.Writer) error {
		deflater := zlib.NewWriter(w)
		must(deflater.Write(data))
		return deflater.Close()
	})
}

func newPNGChunk(name string, body []byte) []byte {
	chunk := append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), name...)
	chunk = append(chunk, body...)
	return binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
}

// rawPNG wraps filtered rows of 8-bit samples.
func rawPNG(width, height int, colour byte, rows []byte) []byte {
	header := slices.Concat(be32(width), be32(height), []byte{8, colour, 0, 0, 0})
	return slices.Concat([]byte(pngSignature), newPNGChunk("IHDR", header), newPNGChunk("IDAT", deflated(rows)), []byte(pngEnd))
}

func withPNGChunk(file, chunk []byte) []byte {
	return slices.Concat(file[:pngHeaderEnd], chunk, file[pngHeaderEnd:])
}

func withSegment(file []byte, marker byte, parts ...[]byte) []byte {
	return slices.Concat(file[:2], appendSegment(nil, marker, parts...), file[2:])
}

// extendedWebP is a file of chunks on a canvas.
func extendedWebP(width, height int, flags byte, chunks ...[]byte) []byte {
	return finishRIFF(append(appendWebPHeader(make([]byte, riffHeader), flags, width, height), slices.Concat(chunks...)...))
}

// tagged writes a TIFF structure, as EXIF is too: pixels from offset 8, then tags of one number
// each, then the profile if there is one.
func tagged(numbers map[int]int, pixels, profile []byte) []byte {
	var entries []byte
	for _, tag := range slices.Sorted(maps.Keys(numbers)) {
		entries = slices.Concat(entries, be16(tag), be16(3), be32(1), be16(numbers[tag]), be16(0))
	}
	if profile != nil {
		entries = slices.Concat(entries, be16(tagProfile), be16(7), be32(len(profile)), be32(8+len(pixels)+2+len(entries)+12+4))
	}
	return slices.Concat([]byte("MM\x00*"), be32(8+len(pixels)), pixels, be16(len(entries)/12), entries, be32(0), profile)
}

func exif(orientation int) []byte { return tagged(map[int]int{tagOrientation: orientation}, nil, nil) }

// asTIFF writes uncompressed RGBA, with more tags or other values for its own.
func asTIFF(picture *image.NRGBA, more map[int]int, profile []byte) []byte {
	const stripOffsets, stripBytes, extraSamples = 273, 279, 338
	numbers := map[int]int{
		tagWidth: picture.Rect.Dx(), tagHeight: picture.Rect.Dy(), tagCompression: 1, tagPhotometric: 2,
		stripOffsets: 8, tagSamples: 4, stripBytes: len(picture.Pix), extraSamples: 2, tagBits: 8,
	}
	maps.Copy(numbers, more)
	file := tagged(numbers, picture.Pix, profile)
	// The depth alone is a list, with one for each sample.
	depths := slices.Concat(be16(tagBits), be16(3), be32(4), be32(len(file)))
	file = bytes.Replace(file, slices.Concat(be16(tagBits), be16(3), be32(1), be16(8), be16(0)), depths, 1)
	return append(file, bytes.Repeat(be16(8), 4)...)
}

// repacked puts the coded picture of a plain HEIC or AVIF into a new container, with more
// properties and with EXIF if it is given.
func repacked(file, exif []byte, more ...[]byte) []byte {
	picture, version := must(readHEIF(file)).primary(), be32(0)
	var properties [][]byte
	var links []byte
	for _, p := range picture.properties {
		if !p.is("colr") {
			properties = append(properties, newBox(string(p.name), p.body))
		}
	}
	properties = append(properties, more...)
	for i, property := range properties {
		links = append(links, byte(i+1))
		if slices.Contains([]string{"hvcC", "av1C", "irot", "imir", "clap"}, string(property[4:8])) {
			links[i] |= 0x80
		}
	}
	if exif == nil {
		exif = tagged(nil, nil, nil)
	}
	exif = append(be32(0), exif...)
	entry := func(id int, kind string) []byte {
		return newBox("infe", be32(2<<24), be16(id), be16(0), []byte(kind+"\x00"))
	}
	place := func(id, offset, length int) []byte {
		return slices.Concat(be16(id), be16(0), be16(1), be32(offset), be32(length))
	}
	head := func(dataAt int) []byte {
		return append(newBox("ftyp", findBox(file, "ftyp").body), newBox("meta", version,
			newBox("hdlr", version, be32(0), []byte("pict"), make([]byte, 13)),
			newBox("pitm", version, be16(1)),
			newBox("iloc", version, be16(0x4400), be16(2), place(1, dataAt+len(exif), len(picture.data)), place(2, dataAt, len(exif))),
			newBox("iinf", version, be16(2), entry(1, picture.kind), entry(2, "Exif")),
			newBox("iref", version, newBox("cdsc", be16(2), be16(2), be16(1), be16(3))), // to two, as iPhones write it
			newBox("iprp", newBox("ipco", properties...), newBox("ipma", version, be32(1), be16(1), []byte{byte(len(links))}, links)),
		)...)
	}
	return append(head(len(head(0))+8), newBox("mdat", exif, picture.data)...)
}

// everyFormat is the card in each format, and in each coding that has a decoder of its own.
func everyFormat() map[string][]byte {
	deep := image.NewNRGBA64(card().Rect)
	draw.Draw(deep, deep.Rect, card(), image.Point{}, draw.Src)
	return map[string][]byte{
		"JPEG":          asJPEG(card()),
		"PNG":           asPNG(card()),
		"PNG 16-bit":    asPNG(deep),
		"PNG palette":   asPNG(paletted(card())),
		"GIF":           asGIF(card().Rect.Max, card()),
		"WEBP":          asWebP(card(), false),
		"WEBP lossless": asWebP(card(), true),
		"AVIF":          testdata("card.avif"),
		"AVIF 10-bit":   testdata("card-10bit.avif"),
		"HEIC":          testdata("card.heic"),
		"HEIC 10-bit":   testdata("card-10bit.heic"),
		"TIFF":          asTIFF(card(), nil, nil),
		"BMP":           asBMP(card()),
	}
}
