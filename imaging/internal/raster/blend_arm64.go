package raster

const (
	vectorWidth = 16
	hasVectors  = true
)

// blendVectors is blendPortable in NEON, for a dst of at least vectorWidth.
//
//go:noescape
func blendVectors(dst, src []byte, stride int, weights []int16)
