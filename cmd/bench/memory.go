package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"runtime"

	"github.com/picdock/picdock/imaging"
)

type memoryCommand struct {
	Folder string `arg:"" help:"A folder of photos."`
}

// Run goes from the smallest load to the largest, since the system only records a process's peak.
func (c memoryCommand) Run(ctx context.Context) error {
	const photoCount, atOnce, side = 500, 8, 10_000
	photos, err := readPictures(c.Folder)
	if err != nil {
		return err
	}
	renderer := imaging.NewRenderer(defaultLimits)
	fmt.Printf("%s\ndecode budget %d MB, %d renders at once\n\n", describeCodecs(), defaultLimits.DecodeMemory/1e6, atOnce)
	measure := func(name string, pictures []picture, count int) error {
		if _, err := renderMany(ctx, renderer, pictures, count, atOnce); err != nil {
			return err
		}
		fmt.Printf("peak of %4d MB resident after %d %s\n", peakResident()/1e6, count, name)
		return nil
	}
	if err := measure("photos", photos, photoCount); err != nil {
		return err
	}
	for _, kind := range []struct {
		name  string
		model color.Model
	}{{"8-bit", color.NRGBAModel}, {"16-bit", color.NRGBA64Model}} {
		var file bytes.Buffer
		encoder := png.Encoder{CompressionLevel: png.BestSpeed}
		if err := encoder.Encode(&file, stripes{kind.model, side}); err != nil {
			return err
		}
		name := "100-megapixel PNGs, " + kind.name + " with alpha"
		if err := measure(name, []picture{{name, file.Bytes()}}, atOnce); err != nil {
			return err
		}
	}
	return nil
}

func peakResident() int64 {
	if runtime.GOOS == "darwin" {
		return usage().Maxrss
	}
	return usage().Maxrss << 10
}

// stripes is a translucent square that takes no memory, so that making it does not raise the peak.
type stripes struct {
	model color.Model
	side  int
}

var stripeColours = [2]color.Color{color.NRGBA{200, 60, 30, 255}, color.NRGBA{30, 90, 200, 128}}

func (s stripes) ColorModel() color.Model { return s.model }
func (s stripes) Bounds() image.Rectangle { return image.Rect(0, 0, s.side, s.side) }
func (s stripes) At(x, y int) color.Color { return stripeColours[(x+y)/500%2] }
