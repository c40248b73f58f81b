package ingest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/library"
)

// A host's health changes only under the admission lock, so its row needs no lock of its own.

// hostsKept is how long a host that nobody asks is remembered.
const hostsKept = 30 * 24 * time.Hour

// HostRules are the operator's limits on each host.
type HostRules struct {
	Downloads func(host string) int     // at once
	Rate      func(host string) float64 // requests a second; zero for no limit
}

// HostReport is how a request to a host ended.
type HostReport struct {
	Host string
	health.Outcome
}

// HostVerdict is what followed from a HostReport.
type HostVerdict struct {
	health.Verdict
	Before, Now health.State
}

// Report moves hosts' health. An item that is to wait or be tried again gives up
// its slot in the same transaction; one that is to proceed or fail is left to its job.
func (s *Store) Report(ctx context.Context, reports []HostReport) ([]HostVerdict, error) {
	verdicts := make([]HostVerdict, len(reports))
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		hosts := make([]string, len(reports))
		for i, report := range reports {
			hosts[i] = report.Host
		}
		batch := lockAdmission()
		known := queueReadHosts(batch, hosts...)
		downloads := make([]int, len(reports))
		for i, report := range reports {
			if report.Answer == health.Forbidden { // no other answer's meaning depends on them
				queueCountDownloads(batch, report.Host, report.Item, &downloads[i])
			}
		}
		if err := tx.SendBatch(ctx, batch).Close(); err != nil {
			return err
		}

		batch = new(pgx.Batch)
		for i, report := range reports {
			before := known.healths[report.Host]
			report.Alone = downloads[i] == 0
			after, verdict := before.After(report.Outcome, known.now)
			known.healths[report.Host], verdicts[i] = after, HostVerdict{verdict, before.State, after.State}
			queueVerdict(batch, report, verdict)
			if before.Closed() {
				batch.Queue(`UPDATE lanes SET asleep_until = NULL WHERE host = $1 AND asleep_until IS NOT NULL`, report.Host)
			}
		}
		queueSaveHosts(batch, known.healths)
		return tx.SendBatch(ctx, batch).Close()
	})
	if err != nil {
		return nil, fmt.Errorf("record hosts' answers: %w", err)
	}
	return verdicts, nil
}

// putBack returns a download to the lane of host $2, after the wait $3. An
// item that is locked is being canceled, and is left to that.
const putBack = `
	UPDATE ingests SET
		state = 'delayed', host = $2, not_before = now() + $3, failed_tries = failed_tries + $4,
		http_status = coalesce($5, http_status), is_probe = false
	WHERE id = (SELECT id FROM ingests WHERE id = $1 FOR NO KEY UPDATE SKIP LOCKED) AND state = 'fetching'`

func queueVerdict(batch *pgx.Batch, report HostReport, verdict health.Verdict) {
	switch verdict.Fate {
	case health.Wait:
		batch.Queue(putBack, report.Item, report.Host, time.Duration(0), 0, report.HTTPStatus)
	case health.Retry:
		// Up to a tenth less spreads the retries, but never below what the host asked for.
		wait := max(verdict.After-rand.N(verdict.After/10+1), report.RetryAfter)
		batch.Queue(putBack, report.Item, report.Host, wait, 1, report.HTTPStatus)
	default:
		// A probe makes way at once, or the lanes that this report wakes would fall asleep again.
		const endProbe = `
			UPDATE ingests SET is_probe = false, slot_host = '', next_host = NULL
			WHERE id = (SELECT id FROM ingests WHERE id = $1 FOR NO KEY UPDATE SKIP LOCKED) AND state = 'fetching'`
		if report.Probe {
			batch.Queue(endProbe, report.Item)
		}
	}
	const spare = `
		UPDATE ingests SET failed_tries = greatest(0, failed_tries - 1), not_before = now()
		WHERE id = (SELECT id FROM ingests WHERE id = $1 FOR NO KEY UPDATE SKIP LOCKED) AND event IS NULL`
	for _, id := range verdict.Spared {
		batch.Queue(spare, id)
	}
}

// AwaitHost puts a download back in line at a host, at no cost to it.
func (s *Store) AwaitHost(ctx context.Context, in Ingest, host string) error {
	return moveIngest(ctx, s.pool, putBack, in.ID, host, time.Duration(0), 0, nil)
}

// Entry is a host's answer to a download that a redirect leads there. If it
// has not entered and the host is not closed, the download is first in line, and should ask again.
type Entry struct {
	Entered   bool
	Health    health.Health
	ClosedFor time.Duration // at least; the download should AwaitHost
}

// EnterHost trades a download's slot for one at another host, so that limits,
// rates and pauses hold through redirects.
func (s *Store) EnterHost(ctx context.Context, in Ingest, host string, rules HostRules) (entry Entry, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		batch := lockAdmission()
		known := queueReadHosts(batch, host)
		use := health.Use{Rate: rules.Rate(host)}
		queueCountDownloads(batch, host, in.ID, &use.Downloads)
		if err := tx.SendBatch(ctx, batch).Close(); err != nil {
			return err
		}

		// At the host of its own lane, admission has counted it against the rate, or made it the probe.
		h, admitted := known.healths[host], host == in.Host
		if entry.Health = h; h.Closed() && (!admitted || !in.Probe) {
			entry.ClosedFor = max(h.NextProbe().Sub(known.now), time.Millisecond)
			return nil
		}
		entry.Entered = use.Downloads < rules.Downloads(host) && (admitted || h.Permit(in.Waiter(), use, known.now).Start)
		const update = `
			UPDATE ingests SET
				slot_host = CASE WHEN $3 THEN $2 ELSE slot_host END, next_host = CASE WHEN NOT $3 THEN $2 END, received_at = NULL
			WHERE id = $1 AND state = 'fetching'`
		if err := moveIngest(ctx, tx, update, in.ID, host, entry.Entered); err != nil {
			return err
		}
		paced := h.Started(in.Waiter(), use, known.now)
		if !entry.Entered || admitted || paced.PacedUntil.Equal(h.PacedUntil) {
			return nil
		}
		batch = new(pgx.Batch)
		queueSaveHosts(batch, map[string]health.Health{host: paced})
		return tx.SendBatch(ctx, batch).Close()
	})
	if err != nil {
		return Entry{}, fmt.Errorf("enter host: %w", err)
	}
	return entry, nil
}

// queueCountDownloads counts the downloads at a host, but for one item's.
func queueCountDownloads(batch *pgx.Batch, host string, butItem int64, count *int) {
	// A download that waits for another host has no connection to this one.
	const downloads = `
		SELECT count(*) + (SELECT count(*) FROM ` + liveReaders + ` WHERE host = $1 AND entered) FROM ingests
		WHERE ` + library.IngestIsActive + ` AND state = 'fetching' AND slot_host = $1 AND next_host IS NULL AND id <> $2`
	batch.Queue(downloads, host, butItem).QueryRow(func(row pgx.Row) error { return row.Scan(count) })
}

// knownHosts is some hosts' health, and the time at which it was read.
type knownHosts struct {
	healths map[string]health.Health
	now     time.Time
}

func queueReadHosts(batch *pgx.Batch, hosts ...string) *knownHosts {
	known := &knownHosts{healths: map[string]health.Health{}}
	batch.Queue(`SELECT clock_timestamp()`).QueryRow(func(row pgx.Row) error { return row.Scan(&known.now) })
	batch.Queue(`SELECT host, health FROM hosts WHERE host = ANY($1)`, hosts).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			var host string
			var h health.Health
			if err := rows.Scan(&host, &h); err != nil {
				return err
			}
			known.healths[host] = h
		}
		return rows.Err()
	})
	return known
}

func queueSaveHosts(batch *pgx.Batch, healths map[string]health.Health) {
	const upsert = `
		INSERT INTO hosts (host, health) SELECT key, value FROM jsonb_each($1)
		ON CONFLICT (host) DO UPDATE SET health = excluded.health, updated_at = now()`
	if len(healths) > 0 {
		batch.Queue(upsert, healths)
	}
}
