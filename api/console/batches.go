package console

import (
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
)

type batchView struct {
	ingest.Batch
	Ended int
	Took  string
}

func newBatchView(batch ingest.Batch) batchView {
	took := time.Since(batch.CreateTime)
	if batch.FinishTime != nil {
		took = batch.FinishTime.Sub(batch.CreateTime)
	}
	return batchView{Batch: batch, Ended: batch.Total - batch.PendingCount, Took: duration(max(0, took))}
}

func (c *Console) batches(v visit) (list[batchView], error) {
	return readList(v, "page", rowsPerPage, newBatchView, func(page db.Page) ([]ingest.Batch, int, error) {
		return c.ingests.Batches(v.Context(), v.actor(), page)
	})
}

// batchPage is as small for 100,000 URLs as for 100, so a browser follows a
// running batch by asking for it again.
type batchPage struct {
	batchView
	Arrivals list[arrivalView]
	Failures list[failureView]
}

// Pruned reports whether the batch is so old that only its totals are kept.
func (p batchPage) Pruned() bool {
	return p.Ended > 0 && len(p.Arrivals.Rows)+len(p.Failures.Rows) == 0
}

type arrivalView struct {
	Index     int
	Duplicate bool
	Picture   *pictureView
}

type failureView struct {
	Index             int
	URL, Code, Reason string
}

func newFailureView(item ingest.Item) failureView {
	return failureView{Index: item.Index, URL: string(item.URL), Code: item.ErrorCode, Reason: item.ErrorMessage}
}

func (c *Console) arrivalViews(v visit, batch ingest.Batch) func(ingest.Arrival) arrivalView {
	return func(arrival ingest.Arrival) arrivalView {
		view := arrivalView{Index: arrival.Index, Duplicate: arrival.Duplicate}
		if arrival.Picture != nil {
			view.Picture = new(c.pictureViews(v)(*arrival.Picture))
			view.Picture.fleeting = batch.Status == ingest.BatchRunning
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
	page := batchPage{batchView: newBatchView(batch)}
	page.Arrivals, err = readList(v, "page", tilesPerPage, c.arrivalViews(v, batch), func(page db.Page) ([]ingest.Arrival, int, error) {
		arrivals, err := c.ingests.Arrivals(ctx, v.actor(), batch.ID, page)
		return arrivals, batch.SuccessCount, err
	})
	if err != nil || batch.FailedCount == 0 {
		return page, err
	}
	failuresPerPage := 10
	if batch.Status == ingest.BatchRunning {
		failuresPerPage = 3 // so that pictures are seen arriving below them
	}
	page.Failures, err = readList(v, "failures", failuresPerPage, newFailureView, func(page db.Page) ([]ingest.Item, int, error) {
		return c.ingests.Items(ctx, v.actor(), batch.ID, ingest.ItemsFailed, page)
	})
	return page, err
}
