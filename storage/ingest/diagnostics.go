package ingest

import (
	"context"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const mostCommonFiles = 100

// Diagnostics explains a batch to an admin. Its JSON is the API's.
type Diagnostics struct {
	Batch    Batch          `json:"batch"`
	Failures []FailureCount `json:"failures"`
	Tries    []TryCount     `json:"tries"`
	Steps    []StepTime     `json:"steps"`

	CommonFiles []CommonFile `json:"commonFiles"`
}

// FailureCount is how many items failed in one way at one host.
type FailureCount struct {
	Host      string `json:"host"`
	ErrorCode string `json:"errorCode"`
	Count     int    `json:"count"`
	Example   string `json:"example"`

	HTTPStatus int `json:"httpStatus,omitempty"`
}

// CommonFile is a picture that many different URLs gave, such as a host's placeholder for one that is gone.
type CommonFile struct {
	PictureID int64 `json:"pictureId,string"`
	Count     int   `json:"count"`      // of URLs
	Index     int   `json:"firstIndex"` // of the first
}

// CommonFiles returns up to limit of the pictures that three or more of a batch's URLs
// gave, the commonest first. The caller has checked who may see the batch.
func (s *Store) CommonFiles(ctx context.Context, batchID int64, limit int) ([]CommonFile, error) {
	const query = `
		SELECT picture_id, count(DISTINCT url), min(position) FROM ingests WHERE batch_id = $1 AND picture_id IS NOT NULL
		GROUP BY 1 HAVING count(DISTINCT url) >= 3 ORDER BY 2 DESC, 3 LIMIT $2`
	files, err := db.All[CommonFile](ctx, s.pool, query, batchID, limit)
	return files, db.ReadError("common files", err)
}

// TryCount is how many items took a number of tries to download.
type TryCount struct {
	Tries int `json:"tries"`
	Count int `json:"count"`
}

// StepTime is how long items spent in one step, its queue included.
type StepTime struct {
	Step     string  `json:"step"`
	Count    int     `json:"count"`
	MedianMs float64 `json:"medianMs"`
	MaxMs    float64 `json:"maxMs"`
}

// Diagnose sums up a batch's failures, tries and times.
func (s *Store) Diagnose(ctx context.Context, actor accounts.Actor, batchID int64) (d Diagnostics, err error) {
	if d.Batch, err = s.Batch(ctx, actor, batchID); err != nil {
		return d, err
	}
	const failures = `
		SELECT host, error_code, count(*), min(error_message), ` + refusedWith + ` FROM ingests
		WHERE batch_id = $1 AND state = 'failed'
		GROUP BY 1, 2, 5 ORDER BY 3 DESC, 1, 2, 5 LIMIT 1000`
	if d.Failures, err = db.All[FailureCount](ctx, s.pool, failures, batchID); err != nil {
		return d, db.ReadError("failures", err)
	}
	if d.CommonFiles, err = s.CommonFiles(ctx, batchID, mostCommonFiles); err != nil {
		return d, err
	}
	const tries = `
		SELECT failed_tries + 1, count(*) FROM ingests
		WHERE batch_id = $1 AND started_at IS NOT NULL GROUP BY 1 ORDER BY 1`
	if d.Tries, err = db.All[TryCount](ctx, s.pool, tries, batchID); err != nil {
		return d, db.ReadError("tries", err)
	}
	const steps = `
		SELECT step, count(*), round(percentile_cont(0.5) WITHIN GROUP (ORDER BY ms)), round(max(ms))
		FROM ingests, LATERAL (VALUES
			(1, 'wait', started_at - created_at),
			(2, 'fetch', coalesce(received_at, finished_at) - started_at),
			(3, 'render', coalesce(rendered_at, finished_at) - received_at),
			(4, 'promote', finished_at - rendered_at)) steps (turn, step, took),
			LATERAL (SELECT 1000 * extract(epoch FROM took)::float8 AS ms) converted
		WHERE batch_id = $1 AND took IS NOT NULL
		GROUP BY turn, step ORDER BY turn`
	d.Steps, err = db.All[StepTime](ctx, s.pool, steps, batchID)
	return d, db.ReadError("step times", err)
}
