package jobs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs/internal/watchdog"
	"github.com/picdock/picdock/storage/ingest"
)

const (
	mostStrikes = 3

	// largeFile is the size from which a decode is always recorded, since two statements cost little beside it.
	largeFile = 4 << 20

	// The weights of a decode that runs beside others, and of one that runs alone.
	oneDecode  = 1
	allDecodes = 1 << 30
)

// decodes is what a worker knows of the files in its decoders.
type decodes struct {
	turns  *semaphore.Weighted
	struck atomic.Pointer[[]string] // the hashes with a strike, as of the last heartbeat

	// Only the oldest decode is timed, since the others may be waiting for its memory.
	pulse   *watchdog.Pulse
	mu      sync.Mutex
	running []*string // hashes, oldest first
}

func newDecodes(dog *watchdog.Watchdog) *decodes {
	d := &decodes{turns: semaphore.NewWeighted(allDecodes), pulse: dog.Watch("a decoder")}
	d.pulse.Stop()
	d.struck.Store(new([]string))
	return d
}

func (d *decodes) watch(sha256 string) (ended func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.running = append(d.running, &sha256); len(d.running) == 1 {
		d.pulse.Beat()
	}
	return func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		i := slices.Index(d.running, &sha256)
		if d.running = slices.Delete(d.running, i, i+1); len(d.running) == 0 {
			d.pulse.Stop()
		} else if i == 0 {
			d.pulse.Beat()
		}
	}
}

func (d *decodes) oldest() (sha256 string, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.running) == 0 {
		return "", false
	}
	return *d.running[0], true
}

// guardDecode calls a decoder, which may hang or kill the process. An ordinary small
// file costs no statement. A file that a worker may have died of is recorded and
// runs alone, so that the guilty one is given up and its neighbours are not.
func (w *Worker) guardDecode(ctx context.Context, file ingest.File, decode func() error) (err error) {
	suspect := wasRescued(ctx) || slices.Contains(*w.decodes.struck.Load(), file.SHA256)
	weight := int64(oneDecode)
	if suspect {
		strikes, err := w.ingests.Strikes(ctx, file.SHA256, w.id())
		if err != nil {
			return err
		}
		if strikes >= mostStrikes {
			return &fault{Code: ingest.CodeInternal, Message: fmt.Sprintf("a worker crashed on this file %d times, so it was given up", strikes)}
		}
		w.log.Info("decoding alone, since a worker died with this file", "sha256", file.SHA256, "strikes", strikes)
		weight = allDecodes
	}
	if err := w.decodes.turns.Acquire(ctx, weight); err != nil {
		return err
	}
	defer w.decodes.turns.Release(weight)
	if suspect || file.Size >= largeFile {
		if err := w.ingests.EnterDecoder(ctx, file.SHA256, w.id()); err != nil {
			return err
		}
		defer func() { w.leaveDecoder(ctx, file.SHA256, err) }()
	}
	defer w.decodes.watch(file.SHA256)()
	return decode()
}

// leaveDecoder clears a file's strikes, unless the decoder put it off or was stopped, which proves nothing.
func (w *Worker) leaveDecoder(ctx context.Context, sha256 string, decodeErr error) {
	unproven := errors.Is(decodeErr, imaging.ErrLarge) || (decodeErr != nil && ctx.Err() != nil)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupPatience)
	defer cancel()
	var err error
	if unproven {
		err = w.ingests.WithdrawDecode(ctx, sha256, w.id())
	} else {
		err = w.ingests.LeaveDecoder(ctx, sha256)
	}
	if err != nil {
		w.log.Warn("this file will count as a suspect", "sha256", sha256, "error", err)
	}
}

func (w *Worker) readStrikes(ctx context.Context) error {
	hashes, err := w.ingests.StruckFiles(ctx)
	if err == nil {
		w.decodes.struck.Store(&hashes)
	}
	return err
}
