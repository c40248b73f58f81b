// Command bench measures picdock beside sharp, in one run on one machine.
package main

import (
	"context"
	"os"
	"os/signal"

	"github.com/alecthomas/kong"
)

type commands struct {
	Render renderCommand `cmd:"" help:"Compare the CPU time and the previews of picdock and sharp."`
	Memory memoryCommand `cmd:"" help:"Measure the peak memory of rendering photos and huge PNGs."`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	command := kong.Parse(&commands{}, kong.Name("bench"), kong.UsageOnError(), kong.BindTo(ctx, (*context.Context)(nil)))
	command.FatalIfErrorf(command.Run())
}
