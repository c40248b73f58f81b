package pictures

import (
	"context"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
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

	PreviewURL   string `json:"previewUrl,omitempty"`
	ThumbnailURL string `json:"thumbnailUrl,omitempty"`
}

func (h *handlers) itemEvents(ctx context.Context, actor accounts.Actor, batchID int64, items []ingest.Item) ([]itemEvent, error) {
	arrivals, err := h.ingests.WithPictures(ctx, actor, items)
	return web.Views(arrivals, func(item ingest.Arrival) itemEvent { return h.newItemEvent(batchID, item) }), err
}

func (h *handlers) newItemEvent(batchID int64, item ingest.Arrival) itemEvent {
	event := itemEvent{
		Index: item.Index, URL: string(item.URL), BatchID: web.ID(batchID), PictureID: web.ID(item.PictureID), ErrorCode: item.ErrorCode,
		ExternalID: item.ExternalID, Line: item.Line, HTTPStatus: item.HTTPStatus, FinalURL: item.FinalURL,
	}
	event.Status, event.Message = outcomeOf(item.Item)
	if item.State == ingest.Done {
		event.Duplicate = &item.Duplicate
	}
	if item.Picture != nil {
		event.PreviewURL, event.ThumbnailURL = mediaLink(h.signer, *item.Picture, preview), mediaLink(h.signer, *item.Picture, thumb)
	}
	return event
}

func outcomeOf(item ingest.Item) (status, message string) {
	switch {
	case item.State == ingest.Failed:
		return "failed", item.ErrorMessage
	case item.State != ingest.Done:
		return "pending", string(item.State)
	case item.Duplicate:
		return "success", "already stored"
	default:
		return "success", "stored"
	}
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
