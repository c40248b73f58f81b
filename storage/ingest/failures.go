package ingest

import (
	"context"

	"github.com/picdock/picdock/storage/db"
)

// refusedWith is an item's HTTP status. Older releases kept it only in the message.
const refusedWith = `CASE WHEN http_status = 0 AND error_code = 'http_status'
	THEN coalesce(substring(error_message FROM 'answered (\d{3})')::int, 0) ELSE http_status END`

// FailureFilter selects a batch's failures that meet all of its fields. An empty field selects any.
type FailureFilter struct {
	ErrorCodes   []string
	HTTPStatuses []int
	Hosts        []string // each as in NewItem, or without its port
}

// selectedFailures takes FailureFilter.args as $1 to $4.
const selectedFailures = `batch_id = $1 AND state = 'failed'
	AND (coalesce(cardinality($2::text[]), 0) = 0 OR error_code = ANY($2))
	AND (coalesce(cardinality($3::int[]), 0) = 0 OR ` + refusedWith + ` = ANY($3))
	AND (coalesce(cardinality($4::text[]), 0) = 0 OR host = ANY($4) OR regexp_replace(host, ':\d+$', '') = ANY($4))`

func (f FailureFilter) args(batchID int64) []any {
	return []any{batchID, f.ErrorCodes, f.HTTPStatuses, f.Hosts}
}

// Failures returns a page of the selected failures, in the order that they were sent,
// and their number. The caller has checked who may see the batch.
func (s *Store) Failures(ctx context.Context, batchID int64, filter FailureFilter, page db.Page) (items []Item, total int, err error) {
	if err := s.pool.QueryRow(ctx, `SELECT count(*) FROM ingests WHERE `+selectedFailures, filter.args(batchID)...).Scan(&total); err != nil {
		return nil, 0, db.ReadError("failures", err)
	}
	const query = `SELECT ` + itemColumns + ` FROM ingests WHERE ` + selectedFailures + ` ORDER BY position LIMIT $5 OFFSET $6`
	items, err = db.All[Item](ctx, s.pool, query, append(filter.args(batchID), page.Limit, page.Offset)...)
	return items, total, db.ReadError("failures", err)
}

// FailureGroup is the items that failed in one way at one host.
type FailureGroup struct {
	FailureCount
	First []Item
}

// FailureGroups returns a page of a batch's groups of failures, the largest first, each with
// up to examples of its items, and their number. The caller has checked who may see the batch.
func (s *Store) FailureGroups(ctx context.Context, batchID int64, examples int, page db.Page) (groups []FailureGroup, total int, err error) {
	const query = `
		SELECT host, error_code, count(*), min(error_message), ` + refusedWith + `,
		       (array_agg(position ORDER BY position))[:$2], count(*) OVER ()
		FROM ingests WHERE batch_id = $1 AND state = 'failed'
		GROUP BY 1, 2, 5 ORDER BY 3 DESC, 1, 2, 5 LIMIT $3 OFFSET $4`
	rows, err := db.All[struct {
		FailureCount
		Positions []int
		Groups    int
	}](ctx, s.pool, query, batchID, examples, page.Limit, page.Offset)
	if err != nil {
		return nil, 0, db.ReadError("failures", err)
	}
	if len(rows) == 0 && page.Offset > 0 { // past the end, no row says how many there are
		_, total, err = s.FailureGroups(ctx, batchID, 0, db.Page{Limit: 1})
		return nil, total, err
	}
	var positions []int
	groupOf := map[int]int{}
	for i, row := range rows {
		groups, total, positions = append(groups, FailureGroup{FailureCount: row.FailureCount}), row.Groups, append(positions, row.Positions...)
		for _, position := range row.Positions {
			groupOf[position] = i
		}
	}
	if len(positions) == 0 {
		return groups, total, nil
	}
	const first = `SELECT ` + itemColumns + ` FROM ingests WHERE batch_id = $1 AND position = ANY($2) ORDER BY position`
	items, err := db.All[Item](ctx, s.pool, first, batchID, positions)
	for _, item := range items {
		group := &groups[groupOf[item.Index]]
		group.First = append(group.First, item)
	}
	return groups, total, db.ReadError("failures", err)
}
