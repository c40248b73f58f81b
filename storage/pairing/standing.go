package pairing

import (
	"errors"
	"fmt"

	"github.com/picdock/picdock/storage/objects"
)

// Standing is what a database may do to a bucket.
type Standing int

// The standings. Each may do all that those before it may.
const (
	// Foreign and Unmarked may only read.
	Foreign  Standing = iota + 1 // the bucket is another installation's
	Unmarked                     // it lacks the marker, or the files, that it should have
	// Guest is a copy of the owner, such as a restored dump. It may also write.
	Guest
	// Restarted seems to be the owner, on a server that has just started. It may be
	// a snapshot, so it deletes only passing files and variants until that would have shown.
	Restarted
	// Owner may delete anything.
	Owner
)

// ErrWrongBucket is the error of a write to a bucket that is Foreign or Unmarked.
var ErrWrongBucket = errors.New("the bucket is not this database's")

// ErrNotOwner is the error of a Delete by a database that may not delete.
var ErrNotOwner = errors.New("this database may not delete from the bucket")

// Advice says what a standing means and what to do about it. It is empty for the Owner.
func (s Standing) Advice() string {
	switch s {
	case Foreign:
		return "it holds another installation's files, so nothing is written or deleted; check DATABASE_URL and PICDOCK_BUCKET. " +
			"If its database is lost for good, run `picdock fsck --recover` and `picdock adopt`"
	case Unmarked:
		return "it lacks the marker " + MarkerKey + " or holds none of the database's oldest files, so nothing is written or deleted; " +
			"check PICDOCK_BUCKET, and that its volume is mounted. If it is the right bucket, run `picdock adopt`"
	case Guest:
		return "this database is a copy or a restored backup, so it serves and ingests but deletes nothing from the bucket; " +
			"if it is now the real one, run `picdock adopt`"
	case Restarted:
		return "Postgres has just started or failed over, so deletes wait until a worker has run for " + probation.String()
	default:
		return ""
	}
}

// Err is nil if the standing allows writes. Otherwise it is ErrWrongBucket, and an outage of the bucket.
func (s Standing) Err() error {
	if s >= Guest {
		return nil
	}
	return wrongBucket{fmt.Errorf("%w: %s", ErrWrongBucket, s.Advice())}
}

type wrongBucket struct{ error }

func (e wrongBucket) Unwrap() []error { return []error{e.error, objects.ErrUnavailable} }

// judge compares a database's record with the bucket's marker, which may be nil.
func judge(r record, m *marker) Standing {
	switch {
	case m == nil:
		return Unmarked
	case m.Installation != r.Installation:
		return Foreign
	case m.Database != r.Database || (m.Token != r.Token && m.Token != r.NextToken):
		return Guest
	case r.NewServer || r.OnProbation:
		return Restarted
	default:
		return Owner
	}
}
