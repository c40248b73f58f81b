package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/storage/objects"
)

type r2Command struct {
	Setup r2SetupCommand `cmd:"" help:"Create the R2 bucket that PICDOCK_BUCKET names, with its CORS and lifecycle rules. Safe to repeat."`
}

type r2SetupCommand struct {
	Origin   []string `placeholder:"URL" help:"A site whose pages may upload; PICDOCK_URL and PICDOCK_CORS_ORIGINS by default."`
	Location string   `placeholder:"HINT" enum:",wnam,enam,weur,eeur,apac,oc" default:"" help:"Where a new bucket should be: wnam, enam, weur, eeur, apac or oc."`
}

func (c r2SetupCommand) Run(ctx context.Context) error {
	r2, err := objects.NewR2(os.Getenv("PICDOCK_BUCKET"), os.Getenv)
	if err != nil {
		return usageError{fmt.Errorf("PICDOCK_BUCKET: %w", err)}
	}
	if len(c.Origin) == 0 {
		listed, err := api.ParseOrigins(os.Getenv("PICDOCK_CORS_ORIGINS"))
		if err != nil {
			return usageError{fmt.Errorf("PICDOCK_CORS_ORIGINS %w", err)}
		}
		// R2 has no way to allow every port of a host.
		c.Origin = slices.DeleteFunc(append([]string{os.Getenv("PICDOCK_URL")}, listed...), func(site string) bool {
			return site == "" || strings.HasSuffix(site, ":*")
		})
	}
	return r2.Setup(ctx, objects.R2Setup{Origins: c.Origin, Location: c.Location}, os.Stdout)
}
