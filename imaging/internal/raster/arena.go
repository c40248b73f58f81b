package raster

import (
	"runtime"
	"syscall"
)

// slabBytes is enough for a camera photo. Only the pages that get used take memory.
const slabBytes = 32 << 20

// Arena lends the buffers of one render and keeps them for the next, which spares the page faults of
// fresh memory. Its slab lies outside Go's heap, where the collector would allow as much again in
// garbage. What does not fit comes from the heap.
type Arena struct {
	slab []byte
	lent int
}

var idle = make(chan *Arena, 2*runtime.GOMAXPROCS(0))

// NewArena takes an idle arena, if there is one.
func NewArena() *Arena {
	select {
	case a := <-idle:
		return a
	default:
		// Without a slab it still works, from the heap.
		slab, _ := syscall.Mmap(-1, 0, slabBytes, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
		return &Arena{slab: slab}
	}
}

// Bytes lends n bytes. They are zeroed, so that no picture can show through in another.
func (a *Arena) Bytes(n int) []byte {
	if a.lent+n > len(a.slab) {
		return make([]byte, n)
	}
	buffer := a.slab[a.lent:][:n:n]
	a.lent += (n + 63) &^ 63
	clear(buffer)
	return buffer
}

// Plane lends a plane that covers spanX x spanY samples.
func (a *Arena) Plane(spanX, spanY float64) Plane {
	plane := PlaneOver(nil, 0, spanX, spanY)
	plane.Pix, plane.Stride = a.Bytes(plane.Width*plane.Height), plane.Width
	return plane
}

// Release takes back all that was lent, none of which may be used again.
func (a *Arena) Release() {
	a.lent = 0
	select {
	case idle <- a:
	default:
		_ = syscall.Munmap(a.slab) // fails only if there is none
	}
}
