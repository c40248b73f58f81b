package pictures

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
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
	filter, err := readFailureFilter(r)
	if err != nil {
		return ingest.Batch{}, err
	}
	return h.ingests.RetryFailures(r.Context(), caller.Actor(), web.PathID(r, "id"), filter)
}

func readFailureFilter(r *http.Request) (ingest.FailureFilter, error) {
	request, err := web.Decode[struct {
		ErrorCodes   []string `json:"errorCodes"`
		HTTPStatuses []int16  `json:"httpStatuses"`
		Host         string   `json:"host"`
	}](r)
	filter := ingest.FailureFilter{ErrorCodes: request.ErrorCodes, HTTPStatuses: web.Views(request.HTTPStatuses, func(status int16) int { return int(status) })}
	if host := strings.ToLower(strings.TrimSpace(request.Host)); host != "" {
		filter.Hosts = []string{host}
		// Items are kept under the ASCII name of their host, or of the group of hosts that it is in.
		if source, err := fetch.Parse("https://" + host); err == nil {
			filter.Hosts = append(filter.Hosts, strings.TrimSuffix(source.Host(), ":443"), source.Lane())
		}
	}
	return filter, cmp.Or(err,
		web.CheckText("errorCodes", strings.Join(request.ErrorCodes, ""), longestURL), web.CheckText("host", request.Host, longestURL))
}

type undoResult struct {
	TrashedCount int `json:"trashedCount"`
	// RetryIDs are batches of their own, so the caller decides whether to undo them too.
	RetryIDs []web.ID `json:"retryIds,omitempty"`
}

func (h *handlers) undoBatch(r *http.Request) (undoResult, error) {
	batch, err := h.ingests.CancelBatch(r.Context(), actorOf(r), web.PathID(r, "id"), h.queue)
	if err != nil {
		return undoResult{}, err
	}
	retries, err := h.ingests.Retries(r.Context(), batch.ID)
	if err != nil {
		return undoResult{}, err
	}
	trashed, err := h.library.UndoBatch(r.Context(), actorOf(r), batch.ID, library.Trash)
	return undoResult{trashed, web.Views(retries, func(id int64) web.ID { return web.ID(id) })}, err
}

func requireAdmin(caller auth.Caller) error {
	if !caller.Actor().Admin {
		return caller.Refuse(web.Forbidden.Errorf("only an admin may start a batch"))
	}
	return nil
}

func (h *handlers) getBatch(r *http.Request) (batchView, error) {
	batch, err := h.ingests.Batch(r.Context(), actorOf(r), web.PathID(r, "id"))
	if err != nil {
		return batchView{}, err
	}
	view, err := h.batchViews(r.Context(), batch)
	return view(batch), err
}

func (h *handlers) cancelBatch(r *http.Request) (ingest.Batch, error) {
	return h.ingests.CancelBatch(r.Context(), actorOf(r), web.PathID(r, "id"), h.queue)
}

func (h *handlers) diagnoseBatch(r *http.Request) (ingest.Diagnostics, error) {
	return h.ingests.Diagnose(r.Context(), actorOf(r), web.PathID(r, "id"))
}

func (h *handlers) listBatches(r *http.Request) (web.Page[batchView], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[batchView]{}, err
	}
	query := r.URL.Query()
	filter := ingest.BatchFilter{Status: ingest.BatchStatus(query.Get("status")), Everyones: web.IsSet(query, "all")}
	batches, total, err := h.ingests.FindBatches(r.Context(), actorOf(r), filter, page)
	if err != nil {
		return web.Page[batchView]{}, err
	}
	view, err := h.batchViews(r.Context(), batches...)
	return web.NewPage(page, batches, total, view), err
}

func (h *handlers) listItems(r *http.Request) (web.Page[itemEvent], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[itemEvent]{}, err
	}
	batchID := web.PathID(r, "id")
	items, total, err := h.ingests.Items(r.Context(), actorOf(r), batchID, ingest.ItemFilter(r.URL.Query().Get("status")), page)
	if err != nil {
		return web.Page[itemEvent]{}, err
	}
	events, err := h.itemEvents(r.Context(), actorOf(r), batchID, items)
	return web.NewPage(page, events, total, func(event itemEvent) itemEvent { return event }), err
}
