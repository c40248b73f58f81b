package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
)

// Finding is one place where the database and the bucket disagree.
type Finding struct {
	Problem string
	// Orphan names the file, if the problem is an object with no blob. Its Repair deletes the object.
	Orphan string
	// Damaged is the hash of the file, if the problem is its original.
	Damaged string
	// Repair mends it, or says why it cannot.
	Repair func(context.Context) error
}

// CheckOrphans refuses the deletion of so many files with no blob that the
// database is more likely to be the wrong one, or an old backup, than they are rubbish.
func CheckOrphans(orphans, blobs int) error {
	if orphans > min(100, blobs+2) {
		return fmt.Errorf("%d files in the bucket have no row, beside %d that have: is this the right database?", orphans, blobs)
	}
	return nil
}

// Fsck reports every Finding, and returns how many blobs it checked. It is safe
// beside running workers: what looks wrong is looked at again before it counts.
func (w *Worker) Fsck(ctx context.Context, report func(Finding)) (blobs int, err error) {
	miscounts, err := w.library.Miscounts(ctx)
	if err != nil {
		return 0, err
	}
	for _, m := range miscounts {
		report(Finding{
			Problem: fmt.Sprintf("blob %s has ref_count %d, and %d references", m.SHA256, m.Recorded, m.Actual),
			Repair:  func(ctx context.Context) error { return w.library.Recount(ctx, m.BlobID) },
		})
	}
	for _, folder := range library.PermanentFolders() {
		err := w.compareFolder(ctx, folder, func(blob library.Blob, object objects.Info) error {
			if folder == library.Originals && blob.State == library.BlobReady {
				blobs++
			}
			if disagreement(folder, blob, object) == "" {
				return nil
			}
			return w.confirm(ctx, folder, blob, object, report)
		})
		if err != nil {
			return blobs, err
		}
	}
	return blobs, nil
}

// compareFolder walks a folder and the blobs side by side, both in order of
// hash. Where one has no partner, visit gets the other's zero value.
func (w *Worker) compareFolder(ctx context.Context, folder library.Folder, visit func(library.Blob, objects.Info) error) error {
	nextBlob, stopBlobs := iter.Pull2(w.library.Blobs(ctx))
	defer stopBlobs()
	nextObject, stopObjects := iter.Pull2(w.bucket.List(ctx, string(folder)))
	defer stopObjects()

	blob, blobErr, haveBlob := nextBlob()
	object, objectErr, haveObject := nextObject()
	for haveBlob || haveObject {
		err := errors.Join(blobErr, objectErr)
		switch {
		case err != nil:
		case !haveObject || (haveBlob && folder.Key(blob.SHA256) < object.Key):
			err = visit(blob, objects.Info{})
			blob, blobErr, haveBlob = nextBlob()
		case !haveBlob || object.Key < folder.Key(blob.SHA256):
			err = visit(library.Blob{}, object)
			object, objectErr, haveObject = nextObject()
		default:
			err = visit(blob, object)
			blob, blobErr, haveBlob = nextBlob()
			object, objectErr, haveObject = nextObject()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// disagreement says what is wrong with a blob and its object, if anything. A
// blob that is neither ready nor damaged is on its way in or out, and may have any objects.
func disagreement(folder library.Folder, blob library.Blob, object objects.Info) string {
	switch {
	case blob.ID == 0 && object.Key != "":
		return fmt.Sprintf("%q belongs to no blob", object.Key)
	case blob.State == library.BlobDamaged && folder == library.Originals:
		return folder.Key(blob.SHA256) + " is marked as damaged"
	case blob.State != library.BlobReady || (folder == library.Likenesses && !blob.IsLikeness):
		return ""
	case object.Key == "":
		return folder.Key(blob.SHA256) + " is missing"
	case folder == library.Originals && object.Size != blob.Size:
		return fmt.Sprintf("%s has %d bytes, not %d", object.Key, object.Size, blob.Size)
	case object.Size == 0:
		return object.Key + " is empty"
	}
	return ""
}

// confirm reads both sides again, the blob before and after the object, and
// reports only if they stood still and disagree.
func (w *Worker) confirm(ctx context.Context, folder library.Folder, blob library.Blob, object objects.Info, report func(Finding)) error {
	hash, isOurs := folder.SHA256Of(object.Key)
	if blob.ID != 0 {
		hash = blob.SHA256
	} else if !isOurs {
		report(Finding{
			Problem: disagreement(folder, blob, object), Orphan: object.Key,
			Repair: func(ctx context.Context) error { return w.bucket.Delete(ctx, object.Key) },
		})
		return nil
	}
	before, err := w.library.Blob(ctx, hash)
	if err != nil {
		return err
	}
	body, object, err := w.bucket.Open(ctx, folder.Key(hash))
	if err == nil {
		body.Close()
	} else if !errors.Is(err, objects.ErrNotFound) {
		return err
	}
	if blob, err = w.library.Blob(ctx, hash); err != nil || blob != before {
		return err
	}
	if problem := disagreement(folder, blob, object); problem != "" {
		finding := Finding{Problem: problem, Repair: func(ctx context.Context) error { return w.repair(ctx, blob) }}
		if blob.ID == 0 {
			finding.Orphan, finding.Repair = hash, func(ctx context.Context) error { return w.deleteOrphan(ctx, hash) }
		} else if folder == library.Originals {
			finding.Damaged = hash
		}
		report(finding)
	}
	return nil
}

func (w *Worker) deleteOrphan(ctx context.Context, hash string) error {
	// A condemned row would be carried out after a later adopt.
	if standing, err := w.bucket.Standing(ctx); err != nil || standing != pairing.Owner {
		return cmp.Or(err, errors.New(standing.Advice()))
	}
	if err := w.library.CondemnOrphans(ctx, hash); err != nil {
		return err
	}
	return w.sweepBlobs(ctx)
}

func (w *Worker) repair(ctx context.Context, blob library.Blob) error {
	err := w.mend(ctx, blob)
	if !errors.Is(err, errNoSource) {
		return err
	}
	return cmp.Or(w.library.MarkDamaged(ctx, blob.SHA256, w.queue.Mend),
		fmt.Errorf("%w: send it again, or put the file back as %s", err, library.Originals.Key(blob.SHA256)))
}
