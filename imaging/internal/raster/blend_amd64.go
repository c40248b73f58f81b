package raster

import "golang.org/x/sys/cpu"

const vectorWidth = 32

var hasVectors = cpu.X86.HasAVX2

// blendVectors is blendPortable in AVX2, for a dst of at least vectorWidth.
//
//go:noescape
func blendVectors(dst, src []byte, stride int, weights []int16)
