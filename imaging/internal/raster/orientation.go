package raster

// Orientation is what makes a stored picture upright: the flips first, then the transposition.
type Orientation struct{ FlipX, FlipY, Transpose bool }

// The orientations from which all others can be composed.
var (
	Upright       = Orientation{}
	MirrorX       = Orientation{FlipX: true}
	MirrorY       = Orientation{FlipY: true}
	Anticlockwise = Orientation{FlipX: true, Transpose: true}
)

// Then is o followed by next.
func (o Orientation) Then(next Orientation) Orientation {
	if o.Transpose {
		next.FlipX, next.FlipY = next.FlipY, next.FlipX
	}
	return Orientation{o.FlipX != next.FlipX, o.FlipY != next.FlipY, o.Transpose != next.Transpose}
}

// Size turns a stored size into the upright one, or back.
func (o Orientation) Size(width, height int) (int, int) {
	if o.Transpose {
		return height, width
	}
	return width, height
}
