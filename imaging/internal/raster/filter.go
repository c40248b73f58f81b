package raster

import (
	"math"
	"sync"
)

const (
	weightBits = 14 // the weights of one window add up to 1 << weightBits
	lobes      = 3
	tableSteps = 2048 // entries of the Lanczos table for each lobe
)

var lanczosTable = sync.OnceValue(func() []float64 {
	table := make([]float64, lobes*tableSteps+1)
	table[0] = 1
	for i := 1; i < len(table); i++ {
		x := math.Pi * float64(i) / tableSteps
		table[i] = lobes * math.Sin(x) * math.Sin(x/lobes) / (x * x)
	}
	return table
})

// axis is the geometry of a resize in one direction.
type axis struct {
	from, to         int     // samples
	fromSpan, toSpan float64 // how many of them the picture covers
	flip             bool
}

func (a axis) unchanged() bool { return a.fromSpan == a.toSpan && a.from >= a.to && !a.flip }

// window is the source samples that make one output sample.
type window struct {
	first   int
	weights []int16
}

// windows gives the Lanczos window of every output sample.
func (a axis) windows() []window {
	table := lanczosTable()
	step := a.fromSpan / a.toSpan
	stretch := max(1, step)
	most := min(a.from, int(2*lobes*stretch)+1)
	windows, store, exact := make([]window, a.to), make([]int16, a.to*most), make([]float64, most)
	for i := range windows {
		centre := (float64(i) + 0.5) * step
		if a.flip {
			centre = a.fromSpan - centre
		}
		centre = max(0, min(float64(a.from-1), centre-0.5))
		first := max(0, int(math.Ceil(centre-lobes*stretch)))
		count := min(most, min(a.from-1, int(centre+lobes*stretch))-first+1)
		total, perSample := 0.0, tableSteps/stretch
		for k := range count {
			exact[k] = table[min(len(table)-1, int(math.Abs(float64(first+k)-centre)*perSample+0.5))]
			total += exact[k]
		}
		weights := store[i*most:][:count]
		quantise(weights, exact, total)
		for weights[0] == 0 {
			first, weights = first+1, weights[1:]
		}
		for weights[len(weights)-1] == 0 {
			weights = weights[:len(weights)-1]
		}
		windows[i] = window{first, weights}
	}
	return windows
}

// quantise rounds the running sum, not each weight, so that a flat area keeps its exact level.
func quantise(weights []int16, exact []float64, total float64) {
	sum, given, scale := 0.0, 0, (1<<weightBits)/total
	for k := range weights {
		sum += exact[k]
		due := int(math.Floor(sum*scale + 0.5))
		weights[k], given = int16(due-given), due
	}
}
