// Command bench compares picdock's rendering with sharp's, in one run on one
// machine. The package's Go benchmarks measure whole installations.
package main

import (
	"context"
	"os"
	"os/signal"

	"github.com/alecthomas/kong"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	var command renderCommand
	kong.Parse(&command, kong.Name("bench"), kong.UsageOnError()).FatalIfErrorf(command.Run(ctx))
}
