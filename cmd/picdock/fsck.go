package main

import (
	"context"
	"fmt"

	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/pairing"
)

type fsckCommand struct {
	Repair   bool `help:"Remake missing renditions, fetch damaged originals again, correct counts, and delete objects that belong to no blob."`
	Force    bool `help:"With --repair, delete those objects even if there are suspiciously many."`
	Verify   bool `help:"Also read and hash every original, and mark those that have changed as damaged."`
	Recover  bool `help:"First make pictures, in a private space, of the originals that the database does not know."`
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
	if err := c.checkBucket(ctx, s.pairedBucket()); err != nil {
		return err
	}
	worker, err := s.newWorker()
	if err != nil {
		return err
	}
	if c.Recover {
		if err := recoverOriginals(ctx, worker); err != nil {
			return err
		}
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
	verified := map[string]bool{} // the files that Verify has reported
	if c.Verify {
		read, err := worker.Verify(ctx, func(finding jobs.Finding) {
			verified[finding.Damaged] = true
			settle(finding, c.Repair, "repaired")
		})
		if err != nil {
			return err
		}
		fmt.Printf("Originals read and hashed: %d.\n", read)
	}
	// Deleting waits until it is known how much there is to delete.
	var orphans []jobs.Finding
	orphanFiles := map[string]bool{}
	blobs, err := worker.Fsck(ctx, func(finding jobs.Finding) {
		if finding.Orphan != "" {
			orphans, orphanFiles[finding.Orphan] = append(orphans, finding), true
		} else if !verified[finding.Damaged] {
			settle(finding, c.Repair, "repaired")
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
		return fmt.Errorf("%w None was deleted; picdock fsck --recover makes pictures of them, and --repair --force deletes them", doubt)
	case c.Repair:
		return fmt.Errorf("problems that could not be repaired: %d", left)
	case len(orphans) > 0:
		return fmt.Errorf("problems found: %d; picdock fsck --recover makes pictures of the originals that belong to no blob, "+
			"and --repair deletes them and mends the rest", left)
	default:
		return fmt.Errorf("problems found: %d; picdock fsck --repair mends what it can", left)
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

// checkBucket refuses the wrong bucket, in which every file would seem lost.
func (c fsckCommand) checkBucket(ctx context.Context, bucket *pairing.Bucket) error {
	standing, err := bucket.Check(ctx)
	if err != nil {
		return err
	}
	if standing == pairing.Foreign && c.Recover {
		return bucket.Join(ctx)
	}
	return standing.Err()
}

func recoverOriginals(ctx context.Context, worker *jobs.Worker) error {
	recovery, err := worker.Recover(ctx)
	for _, failure := range recovery.Failures {
		fmt.Println(failure)
	}
	if recovery.Pictures > 0 {
		fmt.Printf("Pictures recovered: %d, in the private space %q (id %d) of the oldest admin.\n", recovery.Pictures, recovery.Space.Name, recovery.Space.ID)
	}
	if err == nil && len(recovery.Failures) > 0 {
		return fmt.Errorf("originals that could not be recovered: %d; none was deleted", len(recovery.Failures))
	}
	return err
}
