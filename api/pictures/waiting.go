package pictures

import (
	"context"
	"net/http"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/ingest"
)

// batchView is a batch as its callers see it.
type batchView struct {
	ingest.Batch
	Waiting []ingest.Wait `json:"waiting"`
}

// batchViews looks up what the batches wait for. Its view works even with an error, and then names no wait.
func (h *handlers) batchViews(ctx context.Context, batches ...ingest.Batch) (func(ingest.Batch) batchView, error) {
	waits, err := h.ingests.WaitsOf(ctx, batches)
	return func(batch ingest.Batch) batchView {
		return batchView{batch, append([]ingest.Wait{}, waits[batch.ID]...)}
	}, err
}

// changedBatch answers with the batch that change has started or ended. It does not fail
// once the change is made, or the caller would send the batch again.
func (h *handlers) changedBatch(status int, change func(*http.Request) (ingest.Batch, error)) web.Handler {
	return web.JSONStatus(status, func(r *http.Request) (batchView, error) {
		batch, err := change(r)
		if err != nil {
			return batchView{}, err
		}
		view, _ := h.batchViews(r.Context(), batch)
		return view(batch), nil
	})
}
