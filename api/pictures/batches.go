package pictures

import (
	"errors"
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
)

func (h *handlers) streamNewBatch(w http.ResponseWriter, r *http.Request) error {
	// Checked first, since the batch must not start if its stream is refused.
	position, err := readStreamPosition(r)
	if err != nil {
		return err
	}
	if r.Header.Get("Idempotency-Key") == "" {
		position.after = 0 // whatever the client has seen was another batch's
	}
	batch, err := h.startBatch(r, streamedBatch)
	if err != nil {
		return err
	}
	return h.stream(w, r, batch.ID, position)
}

func (h *handlers) queueBatch(r *http.Request) (ingest.Batch, error) {
	return h.startBatch(r, queuedBatch)
}

func (h *handlers) startBatch(r *http.Request, kind batchKind) (ingest.Batch, error) {
	ctx, caller := r.Context(), auth.From(r.Context())
	if err := requireAdmin(caller); err != nil {
		return ingest.Batch{}, err
	}
	batch, err := h.readBatch(r, kind)
	if err != nil {
		return ingest.Batch{}, err
	}
	// A repeat starts no work, so it is answered even if the first spent the key.
	if batch.IdempotencyKey != "" {
		if first, err := h.ingests.RepeatedBatch(ctx, caller.Actor(), batch); !errors.Is(err, db.ErrNotFound) {
			return first, err
		}
	}
	if err := caller.CanSpend(h.price); err != nil {
		return ingest.Batch{}, err
	}
	return h.ingests.CreateBatch(ctx, caller.Actor(), batch)
}

func (h *handlers) retryBatch(r *http.Request) (ingest.Batch, error) {
	caller := auth.From(r.Context())
	if err := requireAdmin(caller); err != nil {
		return ingest.Batch{}, err
	}
	if err := caller.CanSpend(h.price); err != nil {
		return ingest.Batch{}, err
	}
	return h.ingests.RetryBatch(r.Context(), caller.Actor(), web.PathID(r, "id"))
}

func requireAdmin(caller auth.Caller) error {
	if !caller.Actor().Admin {
		return caller.Refuse(web.Forbidden.Errorf("only an admin may start a batch"))
	}
	return nil
}

func (h *handlers) getBatch(r *http.Request) (ingest.Batch, error) {
	return h.ingests.Batch(r.Context(), actorOf(r), web.PathID(r, "id"))
}

func (h *handlers) cancelBatch(r *http.Request) (ingest.Batch, error) {
	return h.ingests.CancelBatch(r.Context(), actorOf(r), web.PathID(r, "id"), h.queue)
}

func (h *handlers) diagnoseBatch(r *http.Request) (ingest.Diagnostics, error) {
	return h.ingests.Diagnose(r.Context(), actorOf(r), web.PathID(r, "id"))
}

func (h *handlers) listBatches(r *http.Request) (web.Page[ingest.Batch], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[ingest.Batch]{}, err
	}
	batches, total, err := h.ingests.Batches(r.Context(), actorOf(r), page)
	return web.NewPage(page, batches, total, func(batch ingest.Batch) ingest.Batch { return batch }), err
}

func (h *handlers) listItems(r *http.Request) (web.Page[itemEvent], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[itemEvent]{}, err
	}
	batchID := web.PathID(r, "id")
	items, total, err := h.ingests.Items(r.Context(), actorOf(r), batchID, ingest.ItemFilter(r.URL.Query().Get("status")), page)
	return web.NewPage(page, items, total, func(item ingest.Item) itemEvent { return newItemEvent(batchID, item) }), err
}
