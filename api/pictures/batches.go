package pictures

import (
	"errors"
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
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
	batch, err := h.startBatch(r, streamedLimits)
	if err != nil {
		return err
	}
	return h.stream(w, r, batch.ID, position)
}

func (h *handlers) queueBatch(r *http.Request) (storage.Batch, error) {
	return h.startBatch(r, queuedLimits)
}

func (h *handlers) startBatch(r *http.Request, limits batchLimits) (storage.Batch, error) {
	ctx, caller := r.Context(), auth.From(r.Context())
	if err := requireAdmin(caller); err != nil {
		return storage.Batch{}, err
	}
	batch, err := readBatch(r, limits)
	if err != nil {
		return storage.Batch{}, err
	}
	// A repeat starts no work, so it is answered even if the first spent the key.
	if batch.IdempotencyKey != "" {
		if first, err := h.Store.RepeatedBatch(ctx, caller.Actor(), batch); !errors.Is(err, storage.ErrNotFound) {
			return first, err
		}
	}
	if err := caller.CanSpend(h.Price); err != nil {
		return storage.Batch{}, err
	}
	return h.Store.CreateBatch(ctx, caller.Actor(), batch)
}

func (h *handlers) retryBatch(r *http.Request) (storage.Batch, error) {
	caller := auth.From(r.Context())
	if err := requireAdmin(caller); err != nil {
		return storage.Batch{}, err
	}
	if err := caller.CanSpend(h.Price); err != nil {
		return storage.Batch{}, err
	}
	return h.Store.RetryBatch(r.Context(), caller.Actor(), web.PathID(r, "id"))
}

func requireAdmin(caller auth.Caller) error {
	if !caller.Actor().Admin {
		return caller.Refuse(web.Forbidden.Errorf("only an admin may start a batch"))
	}
	return nil
}

func (h *handlers) getBatch(r *http.Request) (storage.Batch, error) {
	return h.Store.Batch(r.Context(), actorOf(r), web.PathID(r, "id"))
}

func (h *handlers) cancelBatch(r *http.Request) (storage.Batch, error) {
	return h.Store.CancelBatch(r.Context(), actorOf(r), web.PathID(r, "id"), h.Queue)
}

func (h *handlers) diagnoseBatch(r *http.Request) (storage.Diagnostics, error) {
	return h.Store.Diagnose(r.Context(), actorOf(r), web.PathID(r, "id"))
}

func (h *handlers) listBatches(r *http.Request) (web.Page[storage.Batch], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[storage.Batch]{}, err
	}
	batches, total, err := h.Store.Batches(r.Context(), actorOf(r), page)
	return web.NewPage(page, batches, total, func(batch storage.Batch) storage.Batch { return batch }), err
}

func (h *handlers) listItems(r *http.Request) (web.Page[itemEvent], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[itemEvent]{}, err
	}
	batchID := web.PathID(r, "id")
	items, total, err := h.Store.Items(r.Context(), actorOf(r), batchID, storage.ItemFilter(r.URL.Query().Get("status")), page)
	return web.NewPage(page, items, total, func(item storage.Item) itemEvent { return newItemEvent(batchID, item) }), err
}
