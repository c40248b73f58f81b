package main

import (
	"context"
	"fmt"
	"os"

	"github.com/picdock/picdock/jobs"
)

type fsckCommand struct {
	Repair bool `help:"Remake missing renditions, correct counts, and delete objects that belong to no blob."`
}

func (fsckCommand) Help() string {
	return "Safe beside running workers. Exits 0 only if the two agree, after any repairs."
}

func (c fsckCommand) Run(ctx context.Context) error {
	s, err := openServices(ctx, os.Getenv)
	if err != nil {
		return err
	}
	defer s.store.Close()
	if err := s.store.CheckSchema(ctx); err != nil {
		return err
	}
	worker, err := s.newWorker()
	if err != nil {
		return err
	}

	var repaired, left int
	blobs, err := worker.Fsck(ctx, func(finding jobs.Finding) {
		if !c.Repair {
			left++
			fmt.Println(finding.Problem)
		} else if err := finding.Repair(ctx); err != nil {
			left++
			fmt.Printf("%s: not repaired: %s\n", finding.Problem, err)
		} else {
			repaired++
			fmt.Printf("%s: repaired\n", finding.Problem)
		}
	})
	switch {
	case err != nil:
		return err
	case left > 0 && c.Repair:
		return fmt.Errorf("problems that could not be repaired: %d", left)
	case left > 0:
		return fmt.Errorf("problems found: %d; picdock fsck --repair mends what it can", left)
	}
	fmt.Printf("The database and the bucket agree (blobs: %d, repairs: %d).\n", blobs, repaired)
	return nil
}
