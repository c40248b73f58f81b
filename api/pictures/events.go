package pictures

import (
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/ingest"
)

// itemEvent tells how one URL ended or, in a list of items, that it has not.
type itemEvent struct {
	Index     int    `json:"index"`
	URL       string `json:"url"`
	Status    string `json:"status"`
	Message   string `json:"message"`
	Done      bool   `json:"done"`
	BatchID   web.ID `json:"batchId"`
	PictureID web.ID `json:"pictureId,omitempty"`
	Duplicate *bool  `json:"duplicate,omitempty"`
	ErrorCode string `json:"errorCode,omitempty"`

	ExternalID string `json:"externalId,omitempty"`
	Line       int    `json:"line,omitempty"`
	HTTPStatus int    `json:"httpStatus,omitempty"`
	FinalURL   string `json:"finalUrl,omitempty"`
}

func newItemEvent(batchID int64, item ingest.Item) itemEvent {
	event := itemEvent{
		Index: item.Index, URL: string(item.URL), BatchID: web.ID(batchID),
		ExternalID: item.ExternalID, Line: item.Line, HTTPStatus: item.HTTPStatus, FinalURL: item.FinalURL,
	}
	switch item.State {
	case ingest.Done:
		event.Status, event.Message = "success", "stored"
		event.PictureID, event.Duplicate = web.ID(item.PictureID), &item.Duplicate
		if item.Duplicate {
			event.Message = "already stored"
		}
	case ingest.Failed:
		event.Status, event.Message, event.ErrorCode = "failed", item.ErrorMessage, item.ErrorCode
	default:
		event.Status, event.Message = "pending", string(item.State)
	}
	return event
}

type finalEvent struct {
	Done           bool   `json:"done"`
	Total          int    `json:"total"`
	SuccessCount   int    `json:"successCount"`
	DuplicateCount int    `json:"duplicateCount"`
	FailedCount    int    `json:"failedCount"`
	BatchID        web.ID `json:"batchId"`
}

func newFinalEvent(b ingest.Batch) finalEvent {
	return finalEvent{true, b.Total, b.SuccessCount, b.DuplicateCount, b.FailedCount, web.ID(b.ID)}
}

// stages are what stage events tell, in the order that an item meets them.
var stages = []ingest.State{ingest.Fetching, ingest.Rendering, ingest.Promoting}

type stageEvent struct {
	Index   int          `json:"index"`
	URL     string       `json:"url"`
	Stage   ingest.State `json:"stage"`
	BatchID web.ID       `json:"batchId"`
}
