package pictures

import (
	"context"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
)

// AwaitUpload waits for an upload to be done.
//
// Deprecated: Use ingest.Store.AwaitIngest.
func AwaitUpload(ctx context.Context, store *storage.Store, progress *db.Listener, id int64) (ingest.Ingest, error) {
	return web.AwaitUpload(ctx, store.Ingests, progress, id)
}
