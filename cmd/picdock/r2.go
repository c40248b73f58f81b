package main

import (
	"context"
	"fmt"
	"os"

	"github.com/picdock/picdock/storage/objects"
)

type r2Command struct {
	Setup r2SetupCommand `cmd:"" help:"Create the R2 bucket that PICDOCK_BUCKET names, with its CORS and lifecycle rules. Safe to repeat."`
}

type r2SetupCommand struct {
	Origin   []string `placeholder:"URL" help:"A site whose pages may upload; PICDOCK_URL by default."`
	Location string   `placeholder:"HINT" enum:",wnam,enam,weur,eeur,apac,oc" default:"" help:"Where a new bucket should be: wnam, enam, weur, eeur, apac or oc."`
}

func (c r2SetupCommand) Run(ctx context.Context) error {
	r2, err := objects.NewR2(os.Getenv("PICDOCK_BUCKET"), os.Getenv)
	if err != nil {
		return usageError{fmt.Errorf("PICDOCK_BUCKET: %w", err)}
	}
	if site := os.Getenv("PICDOCK_URL"); len(c.Origin) == 0 && site != "" {
		c.Origin = []string{site}
	}
	return r2.Setup(ctx, objects.R2Setup{Origins: c.Origin, Location: c.Location}, os.Stdout)
}
