// Package watchdog notices a goroutine that has stopped making progress. Go
// cannot end one, so the cure is for the process to exit.
package watchdog

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// looks is how many times within its limit a Watchdog looks. It counts looks and
// not time, so that a machine that was suspended is not taken for a hang.
const looks = 60

// Watchdog watches Pulses. It is safe for concurrent use.
type Watchdog struct {
	limit time.Duration

	mu     sync.Mutex
	pulses map[*Pulse]int // the looks since each one's last beat
}

// New returns a Watchdog that lets a Pulse be silent for limit.
func New(limit time.Duration) *Watchdog { return &Watchdog{limit: limit, pulses: map[*Pulse]int{}} }

// Pulse is the sign of life of one loop.
type Pulse struct {
	dog  *Watchdog
	name string
}

// Watch starts to watch a loop. The name completes "... has made no progress".
func (d *Watchdog) Watch(name string) *Pulse {
	pulse := &Pulse{d, name}
	pulse.Beat()
	return pulse
}

// Beat says that the loop has come round, whether or not its turn succeeded.
func (p *Pulse) Beat() {
	p.dog.mu.Lock()
	defer p.dog.mu.Unlock()
	p.dog.pulses[p] = 0
}

// Stop ends the watch, until the next Beat.
func (p *Pulse) Stop() {
	p.dog.mu.Lock()
	defer p.dog.mu.Unlock()
	delete(p.dog.pulses, p)
}

// Stalled is the error of a Pulse that has fallen silent.
type Stalled struct {
	Pulse *Pulse
	For   time.Duration
}

func (s *Stalled) Error() string {
	return fmt.Sprintf("%s has made no progress for %s", s.Pulse.name, s.For)
}

// Check returns a *Stalled if a Pulse has been silent for half of the limit.
func (d *Watchdog) Check() error { return d.silentFor(looks / 2) }

// Run returns a *Stalled once a Pulse has been silent for the limit, or nil when ctx ends.
func (d *Watchdog) Run(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(d.limit / looks):
		}
		d.mu.Lock()
		for pulse := range d.pulses {
			d.pulses[pulse]++
		}
		d.mu.Unlock()
		if err := d.silentFor(looks); err != nil {
			return err
		}
	}
}

func (d *Watchdog) silentFor(least int) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for pulse, silence := range d.pulses {
		if silence >= least {
			return &Stalled{pulse, d.limit * time.Duration(silence) / looks}
		}
	}
	return nil
}
