package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"text/tabwriter"

	"github.com/picdock/picdock/imaging"
)

type renderCommand struct {
	Folder string `arg:"" optional:"" help:"A folder of pictures. Without it, samples are drawn."`
	Rounds int    `default:"5" help:"How many times each picture is rendered."`
}

func (c renderCommand) Run(ctx context.Context) error {
	pictures, err := readPictures(c.Folder)
	if err != nil {
		return err
	}
	cores, count := runtime.GOMAXPROCS(0), max(1, c.Rounds)*len(pictures)
	fmt.Printf("%d pictures on %d cores, beside sharp %s\n%s\n\n", len(pictures), cores, sharpVersion, describeCodecs())

	renderer := imaging.NewRenderer(defaultLimits)
	if err := printPreviews(ctx, renderer, pictures); err != nil { // which also warms picdock up
		return err
	}
	ours, err := renderMany(ctx, renderer, pictures, count, cores)
	if err != nil {
		return err
	}
	theirs, err := sharpSpeed(ctx, pictures, count)
	if err != nil {
		return err
	}
	table := newTable()
	fmt.Fprintln(table, "\n\tpicdock\tsharp\tratio")
	fmt.Fprintf(table, "CPU ms a picture\t%.1f\t%.1f\t%.2f\n", ours.cpuEach(), theirs.cpuEach(), ours.cpuEach()/theirs.cpuEach())
	fmt.Fprintf(table, "pictures a second\t%.1f\t%.1f\t%.2f\n", ours.perSecond(), theirs.perSecond(), ours.perSecond()/theirs.perSecond())
	return table.Flush()
}

func printPreviews(ctx context.Context, renderer *imaging.Renderer, pictures []picture) error {
	var previews [][]byte
	for _, p := range pictures {
		result, err := p.render(ctx, renderer)
		if err != nil {
			return err
		}
		previews = append(previews, result.Preview.Bytes)
	}
	comparisons, err := comparePreviews(ctx, pictures, previews)
	if err != nil {
		return err
	}
	table := newTable()
	fmt.Fprintln(table, "preview of\tdB\tsharp's dB\tdifference\tbytes\tsharp's bytes\tratio")
	for i, c := range comparisons {
		fmt.Fprintf(table, "%s\t%.2f\t%.2f\t%+.2f\t%d\t%d\t%.2f\n", filepath.Base(pictures[i].path),
			c.Picdock.PSNR, c.Sharp.PSNR, c.Picdock.PSNR-c.Sharp.PSNR,
			c.Picdock.Bytes, c.Sharp.Bytes, float64(c.Picdock.Bytes)/float64(c.Sharp.Bytes))
	}
	return table.Flush()
}

func newTable() *tabwriter.Writer { return tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0) }
