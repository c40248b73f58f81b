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
