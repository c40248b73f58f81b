// Package status tells an admin how the whole installation stands, for the API and the console alike.
package status

import (
	"context"
	"errors"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/processes"
)

// mostListed bounds the lists of hosts and of damaged files.
const mostListed = 100

// Report is the answer of /api/admin/status.
type Report struct {
	Workers      []worker      `json:"workers"`
	Processes    []process     `json:"processes"`
	Differences  []difference  `json:"differences"`
	Queues       []queue       `json:"queues"`
	Hosts        []host        `json:"hosts"`
	HostCount    int           `json:"hostCount"`
	FileCount    int           `json:"fileCount"`
	StoredBytes  int64         `json:"storedBytes"`
	VariantBytes int64         `json:"variantBytes"`
	Damaged      []damagedFile `json:"damaged"`
	DamagedCount int           `json:"damagedCount"`
}

type worker struct {
	ID          string    `json:"id"`
	Queues      []string  `json:"queues"`
	RunningJobs int       `json:"runningJobs"`
	SeenTime    time.Time `json:"seenTime"`
}

type process struct {
	Role      processes.Role `json:"role"`
	Host      string         `json:"host"`
	Version   string         `json:"version"`
	StartTime time.Time      `json:"startTime"`
}

type difference struct {
	Setting string     `json:"setting"`
	Groups  [][]string `json:"groups"`
}

type queue struct {
	Name          string `json:"name"`
	Depth         int    `json:"depth"`
	OldestSeconds int    `json:"oldestSeconds"`
}

type host struct {
	Host    string     `json:"host"`
	State   string     `json:"state"`
	Message string     `json:"message"`
	Waiting int        `json:"waitingCount"`
	Until   *time.Time `json:"until"`
}

type damagedFile struct {
	SHA256    string    `json:"sha256"`
	Size      int64     `json:"size"`
	Since     time.Time `json:"since"`
	PictureID web.ID    `json:"pictureId"`
}

// Read gathers a Report.
func Read(ctx context.Context, store *storage.Store) (Report, error) {
	gauges, gaugesErr := store.Gauges(ctx, jobs.QueueNames())
	workers, workersErr := store.LiveWorkers(ctx)
	running, runningErr := store.RunningProcesses(ctx)
	hostCount, hosts, hostsErr := store.TroubledHosts(ctx, mostListed)
	holdings, holdingsErr := store.Holdings(ctx)
	damagedCount, damaged, damagedErr := store.DamagedBlobs(ctx, mostListed)
	return Report{
		Workers: web.Views(workers, func(w ingest.LiveWorker) worker { return worker(w) }),
		Processes: web.Views(running, func(p processes.Process) process {
			return process{p.Role, p.Host, p.Version, p.StartedAt}
		}),
		Differences: web.Views(processes.Differences(running), newDifference),
		Queues:      web.Views(gauges.Queues, func(b ingest.Backlog) queue { return queue{b.Queue, b.Depth, int(b.Oldest.Seconds())} }),
		Hosts:       web.Views(hosts, newHost), HostCount: hostCount,
		FileCount: holdings.Files, StoredBytes: holdings.OriginalBytes, VariantBytes: holdings.VariantBytes,
		Damaged: web.Views(damaged, func(b library.DamagedBlob) damagedFile {
			return damagedFile{b.SHA256, b.Size, b.Since, web.ID(b.PictureID)}
		}),
		DamagedCount: damagedCount,
	}, errors.Join(gaugesErr, workersErr, runningErr, hostsErr, holdingsErr, damagedErr)
}

func newDifference(d processes.Difference) difference {
	return difference{d.Setting, web.Views(d.Groups, func(group []processes.Process) []string {
		return web.Views(group, processes.Process.String)
	})}
}

func newHost(h ingest.TroubledHost) host {
	view := host{Host: h.Host, State: h.Health.State.String(), Message: h.Health.Cause.Message, Waiting: h.Waiting}
	if h.Health.Closed() {
		view.Until = web.OrNull(h.Health.NextProbe().UTC())
	}
	return view
}
