package pictures

import (
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/library"
)

// spaceLinkLifetime bounds how long someone who has left a space can still see its files.
const spaceLinkLifetime = time.Hour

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
}

// NewView shows a picture to someone who may see it, with links that need no header.
func NewView(signer *web.Signer, p library.Picture) View {
	var expires time.Time
	if p.SpaceID != 0 {
		expires = time.Now().Add(spaceLinkLifetime)
	}
	link := func(rendition string) string { return mediaLink(signer, p, rendition, expires) }
	view := View{
		ID: web.ID(p.ID), URL: link(preview), ThumbnailURL: link(thumb), OriginalURL: link(original),
		Name: p.Name, Introduction: p.Introduction, Category: p.Category, Tags: p.Tags,
		Size: p.Blob.Size, Width: p.Blob.Width, Height: p.Blob.Height, Warning: p.Blob.Warning,
		Scale:  math.Round(1e4*float64(p.Blob.Width)/float64(p.Blob.Height)) / 1e4,
		Format: p.Blob.Format, Color: p.Blob.Color, SHA256: p.Blob.SHA256, BlobID: web.ID(p.Blob.ID),
		UserID: p.UserID, SpaceID: web.ID(p.SpaceID), CreateTime: p.CreatedAt, UpdateTime: p.UpdatedAt, TrashTime: p.TrashedAt,
		ExternalID: p.ExternalID, Creator: p.Creator, License: p.License, SourcePage: p.SourcePage, Meta: p.Meta, BatchID: web.ID(p.BatchID),
	}
	if view.Meta == nil {
		view.Meta = map[string]string{}
	}
	if p.SourceURL != "" {
		view.SourceURL = &p.SourceURL
	}
	return view
}

func mediaLink(signer *web.Signer, p library.Picture, rendition string, expires time.Time) string {
	_, format := fileOf(p.Blob, rendition)
	return signer.LinkTo("/media/"+web.ID(p.ID).String()+"/"+rendition+"."+format.Ext(), linkSubject(p), expires)
}

func (h *handlers) view(p library.Picture) View { return NewView(h.signer, p) }
