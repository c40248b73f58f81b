package pictures

import (
	"math"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
)

// View is a picture as its callers see it.
type View struct {
	ID           web.ID     `json:"id"`
	URL          string     `json:"url"` // the preview
	ThumbnailURL string     `json:"thumbnailUrl"`
	OriginalURL  string     `json:"originalUrl"`
	Name         string     `json:"name"`
	Introduction string     `json:"introduction"`
	Category     string     `json:"category"`
	Tags         []string   `json:"tags"`
	Size         int64      `json:"picSize"`
	Width        int        `json:"picWidth"`
	Height       int        `json:"picHeight"`
	Scale        float64    `json:"picScale"`
	Format       string     `json:"picFormat"`
	Color        string     `json:"picColor"`
	SHA256       string     `json:"sha256"`
	Warning      string     `json:"warning"`
	BlobID       web.ID     `json:"blobId"`
	SourceURL    *string    `json:"sourceUrl"`
	UserID       uuid.UUID  `json:"userId"`
	SpaceID      web.ID     `json:"spaceId"`
	CreateTime   time.Time  `json:"createTime"`
	UpdateTime   time.Time  `json:"updateTime"`
	TrashTime    *time.Time `json:"trashTime,omitempty"`

	ExternalID string            `json:"externalId"`
	Creator    string            `json:"creator"`
	License    string            `json:"license"`
	SourcePage string            `json:"sourcePage"`
	Meta       map[string]string `json:"meta"`
	BatchID    web.ID            `json:"batchId"`

	TakenTime   *time.Time `json:"takenTime"`
	Camera      string     `json:"camera"`
	Copyright   string     `json:"copyright"`
	HasLocation bool       `json:"hasLocation"`
	ThumbHash   string     `json:"thumbHash"`
}

// Viewer shows pictures, with links that need no header.
type Viewer struct {
	Signer *web.Signer
	// HideLocation keeps where a picture was taken from all but admins and whoever brought its file in.
	HideLocation bool
}

// For shows an actor the pictures that it may see.
func (v Viewer) For(actor accounts.Actor) func(library.Picture) View {
	return func(p library.Picture) View {
		isOwn := p.UserID == actor.UserID && !p.Borrowed
		if v.HideLocation && !actor.Admin && !isOwn && mayHoldLocation(p.Blob) {
			return newView(v.Signer, p, unlocated)
		}
		return newView(v.Signer, p, original)
	}
}

func newView(signer *web.Signer, p library.Picture, fullRendition string) View {
	view := View{
		ID: web.ID(p.ID), URL: mediaLink(signer, p, preview), ThumbnailURL: mediaLink(signer, p, thumb), OriginalURL: mediaLink(signer, p, fullRendition),
		Name: p.Name, Introduction: p.Introduction, Category: p.Category, Tags: p.Tags,
		Size: p.Blob.Size, Width: p.Blob.Width, Height: p.Blob.Height, Warning: p.Blob.Warning,
		Scale:  math.Round(1e4*float64(p.Blob.Width)/float64(p.Blob.Height)) / 1e4,
		Format: p.Blob.Format, Color: p.Blob.Color, SHA256: p.Blob.SHA256, BlobID: web.ID(p.Blob.ID),
		UserID: p.UserID, SpaceID: web.ID(p.SpaceID), CreateTime: p.CreatedAt, UpdateTime: p.UpdatedAt, TrashTime: p.TrashedAt,
		ExternalID: p.ExternalID, Creator: p.Creator, License: p.License, SourcePage: p.SourcePage, Meta: p.Meta, BatchID: web.ID(p.BatchID),
		TakenTime: p.Blob.TakenTime(), Camera: p.Blob.Camera, Copyright: p.Blob.Copyright, HasLocation: p.Blob.HasLocation, ThumbHash: p.Blob.ThumbHash,
	}
	if view.Meta == nil {
		view.Meta = map[string]string{}
	}
	if p.SourceURL != "" {
		view.SourceURL = &p.SourceURL
	}
	return view
}

// view shows pictures to the caller.
func (h *handlers) view(r *http.Request) func(library.Picture) View { return h.viewer.For(actorOf(r)) }
