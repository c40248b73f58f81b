package library

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// The limits of what one picture carries.
const (
	MaxTags      = 50
	MaxMetaBytes = 16 << 10
)

// Details are what people say about a picture.
type Details struct {
	Name         string
	Introduction string
	Category     string
	Tags         []string

	ExternalID string // the caller's own id for it, such as a SKU
	Creator    string
	License    string
	SourcePage string
	Meta       map[string]string // the other columns of the caller's list
}

// MetaBytes is the size that MaxMetaBytes bounds: that of the keys and values together.
func (d Details) MetaBytes() (size int) {
	for key, value := range d.Meta {
		size += len(key) + len(value)
	}
	return size
}

// texts lists the fields that hold one text each.
func (d *Details) texts() []*string {
	return []*string{&d.Name, &d.Introduction, &d.Category, &d.ExternalID, &d.Creator, &d.License, &d.SourcePage}
}

// add takes from offered what d lacks, as far as the limits allow, and reports whether there was any.
func (d *Details) add(offered Details) (added Details, changed bool) {
	own, gained := d.texts(), added.texts()
	for i, text := range offered.texts() {
		if *own[i] == "" && *text != "" {
			*own[i], *gained[i], changed = *text, *text, true
		}
	}
	keys := tagKeys(d.Tags)
	for _, tag := range offered.Tags {
		if key := labelKey(tag); tag != "" && len(d.Tags) < MaxTags && !slices.Contains(keys, key) {
			d.Tags, added.Tags, keys, changed = append(d.Tags, tag), append(added.Tags, tag), append(keys, key), true
		}
	}
	room := MaxMetaBytes - d.MetaBytes()
	for _, key := range slices.Sorted(maps.Keys(offered.Meta)) {
		value := offered.Meta[key]
		if d.Meta[key] == "" && value != "" && len(key)+len(value) <= room {
			d.Meta, added.Meta, changed = with(d.Meta, key, value), with(added.Meta, key, value), true
			room -= len(key) + len(value)
		}
	}
	return added, changed
}

// takeBack undoes add, but for what somebody has changed since.
func (d *Details) takeBack(added Details) {
	own := d.texts()
	for i, text := range added.texts() {
		if *own[i] == *text {
			*own[i] = ""
		}
	}
	d.Tags = slices.DeleteFunc(d.Tags, func(tag string) bool { return slices.Contains(added.Tags, tag) })
	maps.DeleteFunc(d.Meta, func(key, value string) bool { return value != "" && added.Meta[key] == value })
}

func with(meta map[string]string, key, value string) map[string]string {
	if meta == nil {
		meta = map[string]string{}
	}
	meta[key] = value
	return meta
}

// detailColumns are the columns of a picture p that Details.fields scans.
const detailColumns = `p.name, p.introduction, p.category, p.tags, p.external_id, p.creator, p.license, p.source_page, p.meta`

func (d *Details) fields() []any {
	return []any{&d.Name, &d.Introduction, &d.Category, &d.Tags, &d.ExternalID, &d.Creator, &d.License, &d.SourcePage, &d.Meta}
}

// draft is a locked picture whose details are being changed.
type draft struct {
	id, batchID int64
	sourceURL   string
	Details
}

const draftColumns = `p.id, coalesce(p.batch_id, 0), p.source_url, ` + detailColumns

func queryDrafts(ctx context.Context, tx pgx.Tx, query string, args ...any) ([]*draft, error) {
	rows, _ := tx.Query(ctx, query, args...)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (*draft, error) {
		d := new(draft)
		return d, row.Scan(append([]any{&d.id, &d.batchID, &d.sourceURL}, d.fields()...)...)
	})
}

// lockDrafts locks those of the pictures that exist, in the order of their ids.
func lockDrafts(ctx context.Context, tx pgx.Tx, ids []int64) ([]*draft, error) {
	return queryDrafts(ctx, tx, `SELECT `+draftColumns+` FROM pictures p WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE`, ids)
}

// detailsRow is a picture's details with their search terms, as JSON named like the columns.
// SQL reads many of them at once with jsonb_populate_recordset.
type detailsRow struct {
	ID           int64             `json:"id,omitempty"`
	BatchID      int64             `json:"batch_id,omitempty"`
	Name         string            `json:"name"`
	Introduction string            `json:"introduction"`
	Category     string            `json:"category"`
	Tags         []string          `json:"tags"`
	ExternalID   string            `json:"external_id"`
	Creator      string            `json:"creator"`
	License      string            `json:"license"`
	SourcePage   string            `json:"source_page"`
	Meta         map[string]string `json:"meta,omitempty"`
	SourceURL    string            `json:"source_url"`
	SearchText   string            `json:"search_text"`
	TagKeys      []string          `json:"tag_keys"`
	CategoryKey  string            `json:"category_key"`
}

func (d draft) row() detailsRow {
	return detailsRow{
		ID: d.id, BatchID: d.batchID, Name: d.Name, Introduction: d.Introduction, Category: d.Category, Tags: db.DistinctTags(d.Tags),
		ExternalID: d.ExternalID, Creator: d.Creator, License: d.License, SourcePage: d.SourcePage, Meta: d.Meta, SourceURL: d.sourceURL,
		SearchText: searchText(d.Details, d.sourceURL), TagKeys: tagKeys(d.Tags), CategoryKey: labelKey(d.Category),
	}
}

// Whether saveDrafts counts as an edit, which moves a picture's updated_at.
const (
	asEdit   = true
	silently = false
)

func saveDrafts(ctx context.Context, tx pgx.Tx, drafts []*draft, edit bool) error {
	if len(drafts) == 0 {
		return nil
	}
	ids, rows := make([]int64, len(drafts)), make([]detailsRow, len(drafts))
	for i, d := range drafts {
		ids[i], rows[i] = d.id, d.row()
	}
	// The ids are repeated in $3, since the planner cannot tell how few rows the JSON holds.
	const update = `
		UPDATE pictures p SET
			name = d.name, introduction = d.introduction, category = d.category, tags = d.tags, external_id = d.external_id,
			creator = d.creator, license = d.license, source_page = d.source_page, meta = d.meta, batch_id = d.batch_id,
			search_text = d.search_text, tag_keys = d.tag_keys, category_key = d.category_key,
			updated_at = CASE WHEN $2 THEN now() ELSE p.updated_at END, indexed_at = CASE WHEN $2 THEN now() ELSE p.updated_at END
		FROM jsonb_populate_recordset(NULL::pictures, $1) d WHERE p.id = d.id AND p.id = ANY($3)`
	if _, err := tx.Exec(ctx, update, rows, edit, ids); err != nil {
		return fmt.Errorf("save details: %w", err)
	}
	return nil
}
