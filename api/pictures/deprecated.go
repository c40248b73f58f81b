package pictures

import (
	"context"
	"net/http"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// AwaitUpload waits for an upload to be done.
//
// Deprecated: Use ingest.Store.AwaitIngest.
func AwaitUpload(ctx context.Context, store *storage.Store, progress *db.Listener, id int64) (ingest.Ingest, error) {
	return web.AwaitUpload(ctx, store.Ingests, progress, id)
}

// ReadFilter reads what a list of pictures is narrowed by from the query.
//
// Deprecated: Use ReadSelection.
func ReadFilter(r *http.Request) (library.PictureFilter, error) {
	sel, err := ReadSelection(r.URL.Query())
	return library.PictureFilter{SpaceID: sel.SpaceID, Query: sel.Query, Tag: r.URL.Query().Get("tag"), Category: sel.Category, Trashed: sel.Trashed}, err
}

// NewView shows a picture with its true original, to whoever asks.
//
// Deprecated: Use Viewer.For.
func NewView(signer *web.Signer, p library.Picture) View { return newView(signer, p, original) }
