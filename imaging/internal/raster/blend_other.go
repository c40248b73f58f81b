//go:build !amd64 && !arm64

package raster

const (
	vectorWidth = 0
	hasVectors  = false
)

var blendVectors = blendPortable
