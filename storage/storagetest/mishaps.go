package storagetest

import (
	"testing"

	"github.com/picdock/picdock/storage"
)

// ForgetPictures acts as if a dump from before the first picture had been restored, so that ids are given out again.
func ForgetPictures(t testing.TB, store *storage.Store) {
	execute(t, store, `TRUNCATE pictures, blobs RESTART IDENTITY CASCADE`)
}

// AgePictures acts as if the first release had made the pictures that there are.
func AgePictures(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE pictures SET plain_links = DEFAULT`)
}

// EndDeletions acts as if every DELETE that got no answer had been sent long ago.
func EndDeletions(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE blobs SET deleting_until = now() WHERE state = 'deleting'`)
}

// FailedJobs counts the jobs of a queue that have met an error.
func FailedJobs(t testing.TB, store *storage.Store, queue string) int {
	return count(t, store, `SELECT count(*) FROM river_job WHERE queue = $1 AND cardinality(errors) > 0`, queue)
}
