package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/imaging"
)

// defaultLimits are a worker's.
var defaultLimits = imaging.Limits{MaxPixels: 256_000_000, DecodeMemory: 1 << 30}

// speed is what rendering some pictures took.
type speed struct {
	Pictures  int
	CPU, Wall time.Duration
}

func (s speed) perSecond() float64 { return float64(s.Pictures) / s.Wall.Seconds() }

// cpuEach is the CPU milliseconds of one picture, over all threads.
func (s speed) cpuEach() float64 { return 1000 * s.CPU.Seconds() / float64(s.Pictures) }

// renderMany renders count pictures, going round the list, so many at once.
func renderMany(ctx context.Context, renderer *imaging.Renderer, pictures []picture, count, atOnce int) (speed, error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	start, cpu := time.Now(), cpuTime()
	for i := range count {
		group.Go(func() error {
			_, err := pictures[i%len(pictures)].render(ctx, renderer)
			return err
		})
	}
	err := group.Wait()
	return speed{count, cpuTime() - cpu, time.Since(start)}, err
}

func (p picture) render(ctx context.Context, renderer *imaging.Renderer) (*imaging.Result, error) {
	result, err := renderer.Render(ctx, p.bytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.path, err)
	}
	return result, nil
}

func cpuTime() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // fails only on a bad argument
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

func describeCodecs() string {
	var parts []string
	for _, codec := range imaging.Codecs() {
		parts = append(parts, codec.Name+" by "+cmp.Or(codec.Library, "the portable path"))
	}
	return strings.Join(parts, ", ")
}
