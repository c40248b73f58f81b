package main

import (
	"context"
	"fmt"

	"github.com/picdock/picdock/jobs"
)

type fsckCommand struct {
	Repair   bool `help:"Remake missing renditions, correct counts, and delete objects that belong to no blob."`
	Force    bool `help:"With --repair, delete those objects even if there are suspiciously many."`
	Rerender bool `help:"Queue new renditions for the files whose colours an older release got wrong."`
}

func (fsckCommand) Help() string {
	return "Safe beside running workers. Exits 0 only if the two agree, after any repairs."
}

func (c fsckCommand) Run(ctx context.Context) error {
	s, err := openMigrated(ctx)
	if err != nil {
		return err
	}
	defer s.store.Close()
	worker, err := s.newWorker()
	if err != nil {
		return err
	}

	if c.Rerender {
		if err := queueRerenders(ctx, worker); err != nil {
			return err
		}
	}

	var repaired, left int
	settle := func(finding jobs.Finding, repair bool, done string) {
		if !repair {
			left++
			fmt.Println(finding.Problem)
		} else if err := finding.Repair(ctx); err != nil {
			left++
			fmt.Printf("%s: not repaired: %s\n", finding.Problem, err)
		} else {
			repaired++
			fmt.Printf("%s: %s\n", finding.Problem, done)
		}
	}
	// Deleting waits until it is known how much there is to delete.
	var orphans []jobs.Finding
	orphanFiles := map[string]bool{}
	blobs, err := worker.Fsck(ctx, func(finding jobs.Finding) {
		if finding.Orphan == "" {
			settle(finding, c.Repair, "repaired")
		} else {
			orphans, orphanFiles[finding.Orphan] = append(orphans, finding), true
		}
	})
	if err != nil {
		return err
	}
	doubt := jobs.CheckOrphans(len(orphanFiles), blobs)
	for _, finding := range orphans {
		settle(finding, c.Repair && (doubt == nil || c.Force), "deleted")
	}

	switch {
	case left == 0:
		fmt.Printf("The database and the bucket agree (blobs: %d, repairs: %d).\n", blobs, repaired)
		return nil
	case doubt != nil && !c.Force:
		return fmt.Errorf("%w None was deleted; picdock fsck --repair --force deletes them", doubt)
	case c.Repair:
		return fmt.Errorf("problems that could not be repaired: %d", left)
	default:
		return fmt.Errorf("problems found: %d; picdock fsck --repair remakes renditions and counts, and deletes what belongs to no blob", left)
	}
}

func queueRerenders(ctx context.Context, worker *jobs.Worker) error {
	files, err := worker.QueueRerenders(ctx)
	switch {
	case err != nil:
		return err
	case files == 0:
		fmt.Println("No file is left that an older release rendered.")
	default:
		fmt.Printf("Files that an older release rendered: %d. Workers will check each, and mend those that are wrong.\n", files)
	}
	return nil
}
