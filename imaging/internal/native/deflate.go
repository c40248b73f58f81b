package native

import (
	"sync"
	"unsafe"
)

// Deflate is libdeflate, which inflates a whole buffer about three times as fast as Go streams it.
type Deflate struct {
	newInflater  func() uintptr
	freeInflater func(inflater uintptr)
	inflate      func(inflater uintptr, in *byte, inSize uint, out *byte, outSize uint, written *uint) int32
}

// LoadDeflate loads the library once.
var LoadDeflate = sync.OnceValue(func() *Deflate {
	lib := open("libdeflate", "0", "libdeflate")
	if lib == nil {
		return nil
	}
	d := new(Deflate)
	lib.bind(&d.newInflater, "libdeflate_alloc_decompressor")
	lib.bind(&d.freeInflater, "libdeflate_free_decompressor")
	lib.bind(&d.inflate, "libdeflate_deflate_decompress")
	if lib.incomplete {
		return nil
	}
	return d
})

// Inflate reports whether a raw DEFLATE stream filled out exactly.
func (d *Deflate) Inflate(compressed, out []byte) bool {
	inflater := d.newInflater()
	if inflater == 0 {
		return false
	}
	defer d.freeInflater(inflater)
	return d.inflate(inflater, unsafe.SliceData(compressed), uint(len(compressed)), unsafe.SliceData(out), uint(len(out)), nil) == 0
}
