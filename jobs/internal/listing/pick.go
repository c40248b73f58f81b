package listing

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/sources"
)

const (
	// lookUpAtOnce is no more than an answer of a wiki, so that a run that is full asks for few more.
	lookUpAtOnce = 50
	// lookUpAtMost is what the lookups grow to while they find nothing new.
	lookUpAtMost = 3200
	// mostBytes bounds the entries of one run, as a request's size does a batch's.
	mostBytes = 64 << 20
)

var errFull = errors.New("the run has all that it may take")

// Memory is what a source knows from its earlier runs.
type Memory struct {
	// Unseen returns those of the keys that it has never taken.
	Unseen func(ctx context.Context, keys []uuid.UUID) ([]uuid.UUID, error)
	// Retries failed for a reason that may have passed.
	Retries []Item
}

// Picked is what one run takes.
type Picked struct {
	Items []Item
	Notes []string
}

// Pick reads a source until it has as many new items as a run may take. Retries get up to
// half of a full run, so that neither they nor the new items can keep the other out.
func Pick(ctx context.Context, source sources.Settings, get Get, memory Memory) (Picked, error) {
	p := picker{source: source, memory: memory, retryAt: map[uuid.UUID]int{}, picked: map[uuid.UUID]bool{}, lookUp: lookUpAtOnce}
	for i, retry := range memory.Retries {
		p.retryAt[retry.Key] = i
	}
	notes, err := read(ctx, source, get, func(item Item) error { return p.offer(ctx, item) })
	if err == nil {
		err = p.sift(ctx)
	}
	if err != nil && !errors.Is(err, errFull) {
		return Picked{}, err
	}

	retries := slices.DeleteFunc(memory.Retries, func(retry Item) bool { return !hasLicense(retry.License, source.Licenses) })
	retries = retries[:min(len(retries), max(source.Limit/2, source.Limit-len(p.fresh)))]
	fresh := p.fresh[:min(len(p.fresh), source.Limit-len(retries))]
	var summary []string
	switch {
	case len(fresh)+len(retries) == 0:
		summary = append(summary, "nothing new")
	case len(retries) > 0:
		summary = append(summary, fmt.Sprintf("%d new, and %d that failed before", len(fresh), len(retries)))
	default:
		summary = append(summary, fmt.Sprintf("%d new", len(fresh)))
	}
	if err != nil || len(fresh) < len(p.fresh) {
		summary = append(summary, "that is a run's limit, so more may be left")
	}
	if p.unlicensed > 0 {
		cause := fmt.Sprintf("their licence, such as %.60q", p.otherLicense)
		if p.otherLicense == "" {
			cause = "naming no licence"
		}
		summary = append(summary, fmt.Sprintf("%d left out for %s", p.unlicensed, cause))
	}
	return Picked{slices.Concat(fresh, retries), append(summary, notes...)}, nil
}

type picker struct {
	source  sources.Settings
	memory  Memory
	retryAt map[uuid.UUID]int

	offered []Item // and not yet looked up
	lookUp  int
	fresh   []Item
	picked  map[uuid.UUID]bool
	bytes   int

	unlicensed   int
	otherLicense string
}

func (p *picker) offer(ctx context.Context, item Item) error {
	if at, ok := p.retryAt[item.Key]; ok {
		p.memory.Retries[at] = item // its link may have been signed anew
		return nil
	}
	if !hasLicense(item.License, p.source.Licenses) {
		if p.unlicensed++; p.otherLicense == "" {
			p.otherLicense = item.License
		}
		return nil
	}
	if p.offered = append(p.offered, item); len(p.offered) < p.lookUp {
		return nil
	}
	return p.sift(ctx)
}

// sift keeps those of the offered items that are new.
func (p *picker) sift(ctx context.Context) error {
	keys := make([]uuid.UUID, len(p.offered))
	for i, item := range p.offered {
		keys[i] = item.Key
	}
	unseen, err := p.memory.Unseen(ctx, keys)
	if err != nil {
		return err
	}
	isNew := map[uuid.UUID]bool{}
	for _, key := range unseen {
		isNew[key] = true
	}
	for _, item := range p.offered {
		if !isNew[item.Key] || p.picked[item.Key] {
			continue
		}
		p.fresh, p.picked[item.Key], p.bytes = append(p.fresh, item), true, p.bytes+item.size()
		if len(p.fresh) == p.source.Limit || p.bytes >= mostBytes {
			return errFull
		}
	}
	if p.offered = p.offered[:0]; len(unseen) == 0 {
		p.lookUp = min(2*p.lookUp, lookUpAtMost)
	}
	return nil
}

func (i Item) size() int {
	size := len(i.URL) + len(i.Name) + len(i.Introduction) + len(i.Creator) + len(i.License) + len(i.SourcePage)
	for _, tag := range i.Tags {
		size += len(tag)
	}
	for key, value := range i.Meta {
		size += len(key) + len(value)
	}
	return size
}
