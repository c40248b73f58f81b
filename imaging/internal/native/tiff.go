package native

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Constants of tiff.h.
const (
	tiffOrientation   = 274
	tiffJPEGColorMode = 65538
	tiffJPEGAsRGB     = 1
)

// TIFF is libtiff 4.5 or later, the first that reports each file's errors apart.
type TIFF struct {
	Version string

	newOptions         func() uintptr
	freeOptions, close func(uintptr)
	onError, onWarning func(options, handler, file uintptr)
	open               func(name, mode string, file, read, write, seek, close, size, mapFile, unmapFile, options uintptr) uintptr
	format             func(out *byte, room uint, format, arguments uintptr) int32 // vsnprintf
	hasCodec           func(compression uint16) int32
	isTiled            func(tiff uintptr) int32
	rowBytes           func(tiff uintptr) int64
	readRow            func(tiff uintptr, out *byte, row uint32, plane uint16) int32
	readStrip          func(tiff uintptr, index uint32, out *byte, room int64) int64
	readTile           func(tiff uintptr, index uint32, out *byte, room int64) int64
	readRGBA           func(tiff uintptr, width, height uint32, out *byte, orientation, stopOnError int32) int32
	// These two are variadic, and take one more argument. It is passed seven times, since Apple's ARM
	// looks for it on the stack and other machines in the next register.
	get func(tiff uintptr, tag uint32, a, b, c, d, e, f, g *uint64) int32
	set func(tiff uintptr, tag uint32, a, b, c, d, e, f, g uintptr) int32

	readFile, seekFile, sizeFile, mapFile, nothing, noteError, noteWarning uintptr // callbacks

	files  sync.Map // each *TIFFFile by the number that callbacks get, since C may not keep a Go pointer
	lastID atomic.Uintptr
}

// LoadTIFF loads the library once.
var LoadTIFF = sync.OnceValue(func() *TIFF {
	lib := open("libtiff", "6", "libtiff")
	if lib == nil {
		return nil
	}
	t := new(TIFF)
	var version func() string
	lib.bind(&version, "TIFFGetVersion")
	lib.bind(&t.newOptions, "TIFFOpenOptionsAlloc")
	lib.bind(&t.freeOptions, "TIFFOpenOptionsFree")
	lib.bind(&t.onError, "TIFFOpenOptionsSetErrorHandlerExtR")
	lib.bind(&t.onWarning, "TIFFOpenOptionsSetWarningHandlerExtR")
	lib.bind(&t.open, "TIFFClientOpenExt")
	lib.bind(&t.close, "TIFFClose")
	lib.bind(&t.format, "vsnprintf")
	lib.bind(&t.hasCodec, "TIFFIsCODECConfigured")
	lib.bind(&t.isTiled, "TIFFIsTiled")
	lib.bind(&t.rowBytes, "TIFFScanlineSize")
	lib.bind(&t.readRow, "TIFFReadScanline")
	lib.bind(&t.readStrip, "TIFFReadEncodedStrip")
	lib.bind(&t.readTile, "TIFFReadEncodedTile")
	lib.bind(&t.readRGBA, "TIFFReadRGBAImageOriented")
	lib.bind(&t.get, "TIFFGetFieldDefaulted")
	lib.bind(&t.set, "TIFFSetField")
	if lib.incomplete {
		return nil
	}
	t.Version, _, _ = strings.Cut(strings.TrimPrefix(version(), "LIBTIFF, Version "), "\n")
	t.makeCallbacks()
	return t
})

func (t *TIFF) makeCallbacks() {
	file := func(id uintptr) *TIFFFile {
		f, _ := t.files.Load(id)
		return f.(*TIFFFile)
	}
	message := func(format, arguments uintptr) string {
		text := make([]byte, 200)
		t.format(&text[0], uint(len(text)), format, arguments)
		text, _, _ = bytes.Cut(text, []byte{0})
		return strings.ToValidUTF8(string(text), "?")
	}
	t.nothing = purego.NewCallback(func() uintptr { return 0 })
	t.sizeFile = purego.NewCallback(func(id uintptr) int { return len(file(id).data) })
	t.readFile = purego.NewCallback(func(id uintptr, out *byte, size int) int {
		n, _ := file(id).reader.Read(unsafe.Slice(out, max(0, size)))
		return n
	})
	t.seekFile = purego.NewCallback(func(id uintptr, offset int64, whence int32) int64 {
		at, err := file(id).reader.Seek(offset, int(whence))
		if err != nil {
			return -1
		}
		return at
	})
	t.mapFile = purego.NewCallback(func(id uintptr, start *uintptr, size *int) int {
		data := file(id).data
		*start, *size = uintptr(unsafe.Pointer(&data[0])), len(data)
		return 1
	})
	// A handler that returns 1 keeps the message off standard error.
	t.noteError = purego.NewCallback(func(_, id, _, format, arguments uintptr) int {
		if f := file(id); f.damage == nil {
			f.damage = errors.New(message(format, arguments))
		}
		return 1
	})
	t.noteWarning = purego.NewCallback(func(_, id, _, format, arguments uintptr) int {
		// The fax and JPEG codecs only warn when their data runs out, and make up the rest.
		text := message(format, arguments)
		if f := file(id); f.damage == nil && (strings.Contains(text, "Premature EOF") || strings.Contains(text, "remature end")) {
			f.damage = io.ErrUnexpectedEOF
		}
		return 1
	})
}

// HasCodec reports whether the library was built to read a kind of compression.
func (t *TIFF) HasCodec(compression int) bool { return t.hasCodec(uint16(compression)) != 0 }

// TIFFFile is the first page of an open file.
type TIFFFile struct {
	lib        *TIFF
	id, handle uintptr
	data       []byte
	pinned     runtime.Pinner
	reader     *bytes.Reader
	damage     error // the first complaint of the call under way
}

// Open reads a file's first directory. The file must be closed.
func (t *TIFF) Open(data []byte) (*TIFFFile, error) {
	f := &TIFFFile{lib: t, id: t.lastID.Add(1), data: data, reader: bytes.NewReader(data)}
	options := t.newOptions()
	if options == 0 {
		return nil, ErrOutOfMemory
	}
	defer t.freeOptions(options)
	t.onError(options, t.noteError, f.id)
	t.onWarning(options, t.noteWarning, f.id)
	f.pinned.Pin(&data[0])
	t.files.Store(f.id, f)
	f.handle = t.open("TIFF", "r", f.id, t.readFile, t.nothing, t.seekFile, t.nothing, t.sizeFile, t.mapFile, t.nothing, options)
	if f.handle == 0 {
		defer f.Close()
		return nil, f.check(func() bool { return false })
	}
	f.damage = nil // a tag that could not be read costs no pixels
	return f, nil
}

// Close frees what the library holds.
func (f *TIFFFile) Close() {
	if f.handle != 0 {
		f.lib.close(f.handle)
	}
	f.lib.files.Delete(f.id)
	f.pinned.Unpin()
}

func (f *TIFFFile) check(call func() bool) error {
	if ok := call(); !ok && f.damage == nil {
		return errors.New("libtiff cannot read it")
	}
	return f.damage
}

// Number gives a tag that holds one whole number, or its default, or 0.
func (f *TIFFFile) Number(tag uint32) int {
	v := new(uint64)
	f.lib.get(f.handle, tag, v, v, v, v, v, v, v)
	return int(*v)
}

// Tiled reports whether the page is stored in tiles and not in strips.
func (f *TIFFFile) Tiled() bool { return f.lib.isTiled(f.handle) != 0 }

// ConvertJPEG has JPEG-compressed YCbCr come out as RGB.
func (f *TIFFFile) ConvertJPEG() {
	const v = tiffJPEGAsRGB
	f.lib.set(f.handle, tiffJPEGColorMode, v, v, v, v, v, v, v)
}

// ReadRow decodes a row of a page in strips with its samples interleaved. Rows are read in order.
func (f *TIFFFile) ReadRow(y int, out []byte) error {
	if size := f.lib.rowBytes(f.handle); size != int64(len(out)) {
		return fmt.Errorf("its rows take %d bytes, not %d", size, len(out))
	}
	return f.check(func() bool { return f.lib.readRow(f.handle, &out[0], uint32(y), 0) > 0 })
}

// ReadBlock decodes a tile or a strip, which must fill out.
func (f *TIFFFile) ReadBlock(index int, out []byte) error {
	read := f.lib.readStrip
	if f.Tiled() {
		read = f.lib.readTile
	}
	return f.check(func() bool { return read(f.handle, uint32(index), &out[0], int64(len(out))) == int64(len(out)) })
}

// ReadRGBA decodes the whole page to premultiplied RGBA, not turned.
func (f *TIFFFile) ReadRGBA(width, height int, out []byte) error {
	out, stored := out[:4*width*height], int32(f.Number(tiffOrientation))
	return f.check(func() bool { return f.lib.readRGBA(f.handle, uint32(width), uint32(height), &out[0], stored, 1) != 0 })
}
