package raster

import "runtime"

// maxSlab is the most that an idle arena keeps: enough for a camera photo.
const maxSlab = 32 << 20

// Arena lends the buffers of one render and keeps them for the next, which spares the page
// faults of fresh memory and the garbage collector's work.
type Arena struct {
	slab   []byte
	lent   int
	wanted int // by the last render
}

// idle is no sync.Pool, which at a worker's rate of collections loses arenas between two photos.
var idle = make(chan *Arena, runtime.GOMAXPROCS(0))

// NewArena takes an idle arena, if there is one.
func NewArena() *Arena {
	select {
	case a := <-idle:
		if a.wanted > len(a.slab) && len(a.slab) < maxSlab {
			a.slab = make([]byte, min(maxSlab, a.wanted+a.wanted/4))
		}
		return a
	default:
		return new(Arena)
	}
}

// Bytes lends n bytes. They are zeroed, so that no picture can show through in another.
func (a *Arena) Bytes(n int) []byte {
	start := a.lent
	a.lent += (n + 63) &^ 63
	if a.lent > len(a.slab) {
		return make([]byte, n)
	}
	buffer := a.slab[start : start+n : start+n]
	clear(buffer)
	return buffer
}

// Plane lends a plane that covers spanX x spanY samples.
func (a *Arena) Plane(spanX, spanY float64) Plane {
	plane := PlaneOver(nil, 0, spanX, spanY)
	plane.Pix, plane.Stride = a.Bytes(plane.Width*plane.Height), plane.Width
	return plane
}

// Release takes back all that was lent.
func (a *Arena) Release() {
	a.wanted, a.lent = a.lent, 0
	select {
	case idle <- a:
	default:
	}
}
