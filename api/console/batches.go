package console

import (
	"fmt"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

const (
	mostCommonFiles = 3
	mostWaits       = 5
)

type batchView struct {
	ingest.Batch
	Ended int
	Took  string

	Waits     []ingest.Wait
	MoreWaits int // beyond those
}

func (c *Console) batchViews(v visit, batches ...ingest.Batch) ([]batchView, error) {
	waits, err := c.ingests.WaitsOf(v.Context(), batches)
	return web.Views(batches, func(batch ingest.Batch) batchView { return newBatchView(batch, waits[batch.ID]) }), err
}

func (c *Console) findBatches(v visit, filter ingest.BatchFilter, page db.Page) ([]batchView, int, error) {
	batches, total, err := c.ingests.FindBatches(v.Context(), v.actor(), filter, page)
	if err != nil {
		return nil, 0, err
	}
	views, err := c.batchViews(v, batches...)
	return views, total, err
}

func newBatchView(batch ingest.Batch, waits []ingest.Wait) batchView {
	took := time.Since(batch.CreateTime)
	if batch.FinishTime != nil {
		took = batch.FinishTime.Sub(batch.CreateTime)
	}
	shown := min(len(waits), mostWaits)
	return batchView{
		Batch: batch, Ended: batch.Total - batch.PendingCount, Took: duration(max(0, took)), Waits: waits[:shown], MoreWaits: len(waits) - shown,
	}
}

type batchesPage struct {
	ingest.BatchFilter
	Statuses []ingest.BatchStatus
	Batches  list[batchView]
}

func (c *Console) batches(v visit) (page batchesPage, err error) {
	query := v.URL.Query()
	page.BatchFilter = ingest.BatchFilter{Status: ingest.BatchStatus(query.Get("status")), Everyones: web.IsSet(query, "all")}
	page.Statuses = []ingest.BatchStatus{ingest.BatchRunning, ingest.BatchDone, ingest.BatchCanceled}
	page.Batches, err = readList(v, "page", rowsPerPage, asIs, func(part db.Page) ([]batchView, int, error) {
		return c.findBatches(v, page.BatchFilter, part)
	})
	return page, err
}

// batchPage is as small for 100,000 URLs as for 100, so a browser follows a
// running batch by asking for it again.
type batchPage struct {
	batchView
	Arrivals    list[arrivalView]
	Causes      list[causeView]
	CommonFiles []ingest.CommonFile
	Trashed     int // of its pictures
	Retries     []int64
}

// Pruned reports whether the batch is so old that only its totals are kept.
func (p batchPage) Pruned() bool {
	return p.Ended > 0 && len(p.Arrivals.Rows)+len(p.Causes.Rows) == 0
}

type arrivalView struct {
	Index     int
	Duplicate bool
	Picture   *pictureView
}

func (c *Console) arrivalViews(v visit, batch ingest.Batch) func(ingest.Arrival) arrivalView {
	return func(arrival ingest.Arrival) arrivalView {
		view := arrivalView{Index: arrival.Index, Duplicate: arrival.Duplicate}
		if arrival.Picture != nil {
			view.Picture = new(c.pictureViews(v)(*arrival.Picture))
			view.Picture.fleeting = batch.Status == ingest.BatchRunning
			view.Picture.within = fmt.Sprint("batchId=", batch.ID)
		}
		return view
	}
}

func (c *Console) batch(v visit) (batchPage, error) {
	ctx := v.Context()
	batch, err := c.ingests.Batch(ctx, v.actor(), web.PathID(v.Request, "id"))
	if err != nil {
		return batchPage{}, err
	}
	views, err := c.batchViews(v, batch)
	if err != nil {
		return batchPage{}, err
	}
	page := batchPage{batchView: views[0]}
	page.Arrivals, err = readList(v, "page", tilesPerPage, c.arrivalViews(v, batch), func(page db.Page) ([]ingest.Arrival, int, error) {
		arrivals, err := c.ingests.Arrivals(ctx, v.actor(), batch.ID, page)
		return arrivals, batch.SuccessCount, err
	})
	if err != nil {
		return page, err
	}
	if page.Retries, err = c.ingests.Retries(ctx, batch.ID); err != nil {
		return page, err
	}
	if page.Causes, err = c.causes(v, batch); err != nil || batch.Status == ingest.BatchRunning {
		return page, err
	}
	if _, page.Trashed, err = c.library.FindPictures(ctx, v.actor(), library.Selection{BatchID: batch.ID, Trashed: true}, db.Page{}); err != nil {
		return page, err
	}
	if batch.DuplicateCount > 0 {
		page.CommonFiles, err = c.ingests.CommonFiles(ctx, batch.ID, mostCommonFiles)
	}
	return page, err
}
