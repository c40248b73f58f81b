package library

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// mostSpellings is how many are read, before those that a search takes as one are merged.
const mostSpellings = 2000

// LabelKind is one of the ways that pictures are grouped.
type LabelKind string

// The kinds of label.
const (
	TagLabel      LabelKind = "tag"
	CategoryLabel LabelKind = "category"
)

// Label is a tag or a category, and how many live pictures have it. Its JSON is the API's.
type Label struct {
	Name  string `json:"name"`
	Count int    `json:"count"`
}

// Labels returns up to limit of the tags or categories of a space, or with zero the gallery,
// the most used first. Spellings that a search takes as one count as the commonest of them.
func (s *Store) Labels(ctx context.Context, actor accounts.Actor, kind LabelKind, spaceID int64, limit int) ([]Label, error) {
	if err := requireView(ctx, s.pool, actor, spaceID); err != nil {
		return nil, err
	}
	// A label nearly always has one row, so only those with the largest rows are summed.
	const query = `
		SELECT name, sum(pictures)::bigint FROM label_counts
		WHERE space_id = $1 AND kind = $2 AND name = ANY(ARRAY(
			SELECT name FROM label_counts WHERE space_id = $1 AND kind = $2 ORDER BY pictures DESC, name LIMIT $3))
		GROUP BY name HAVING sum(pictures) > 0 ORDER BY 2 DESC, name`
	spellings, err := db.All[Label](ctx, s.pool, query, pgx.QueryExecModeCacheDescribe, spaceID, kind, mostSpellings)
	labels, places := []Label{}, map[string]int{}
	for _, spelling := range spellings {
		key := labelKey(spelling.Name)
		if place, seen := places[key]; seen {
			labels[place].Count += spelling.Count
		} else {
			places[key], labels = len(labels), append(labels, spelling)
		}
	}
	slices.SortStableFunc(labels, func(a, b Label) int { return cmp.Compare(b.Count, a.Count) })
	return labels[:min(len(labels), limit)], db.ReadError("labels", err)
}

// SameLabel reports whether a search takes two tags or categories as one.
func SameLabel(a, b string) bool { return labelKey(a) == labelKey(b) }
