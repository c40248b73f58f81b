package db

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
)

// Channel is a kind of news that NOTIFY carries.
type Channel string

// Topic is what a notification is about.
type Topic string

const (
	pooledPoll    = 250 * time.Millisecond
	listenerCheck = 10 * time.Second
	relistenDelay = 500 * time.Millisecond
)

// ErrListenerStopped ends a Wait when the process is shutting down.
var ErrListenerStopped = errors.New("the server is shutting down")

// Listener shares one LISTEN connection among any number of Watchers. A wake-up
// carries no data: it only says to read the tables again.
type Listener struct {
	store   *Store
	channel Channel
	log     *slog.Logger
	stopped chan struct{}

	mu       sync.Mutex
	watchers map[Topic]map[*Watcher]struct{}
}

// NewListener returns a Listener that hears nothing until it is Run.
func (s *Store) NewListener(channel Channel, log *slog.Logger) *Listener {
	return &Listener{
		store: s, channel: channel, log: log,
		stopped:  make(chan struct{}),
		watchers: map[Topic]map[*Watcher]struct{}{},
	}
}

// Run listens until ctx ends. While it cannot listen, behind a pooler or with
// the connection lost, it wakes every Watcher at intervals instead.
func (l *Listener) Run(ctx context.Context) {
	defer close(l.stopped)
	for {
		pause := pooledPoll
		if !l.store.pooled {
			pause = relistenDelay
			if err := l.listen(ctx); ctx.Err() == nil {
				l.log.Warn("not listening to the database; polling until it is back", "error", err)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
			l.wakeAll()
		}
	}
}

func (l *Listener) listen(ctx context.Context) error {
	connectCtx, cancel := context.WithTimeout(ctx, listenerCheck)
	defer cancel()
	conn, err := pgx.ConnectConfig(connectCtx, l.store.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for {
		// Saying it again is free, and finds a connection that died silently.
		if err := l.listenAWhile(ctx, conn); err != nil {
			return err
		}
	}
}

func (l *Listener) listenAWhile(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, listenerCheck)
	defer cancel()
	if err := l.store.checkWritable(ctx, conn); err != nil { // a former primary hears no news
		return err
	}
	if _, err := conn.Exec(ctx, "LISTEN "+string(l.channel)); err != nil {
		return err
	}
	l.wakeAll() // for whatever was sent while nobody listened
	for {
		notification, err := conn.WaitForNotification(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			return nil
		}
		if err != nil {
			return err
		}
		l.Wake(Topic(notification.Payload))
	}
}

// Wake wakes this process's watchers of a topic.
func (l *Listener) Wake(topic Topic) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for watcher := range l.watchers[topic] {
		watcher.wake()
	}
}

func (l *Listener) wakeAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, watchers := range l.watchers {
		for watcher := range watchers {
			watcher.wake()
		}
	}
}

// Watcher waits for news of one topic. A slow one holds up nobody: wake-ups
// that it has not taken merge into one.
type Watcher struct {
	listener *Listener
	topic    Topic
	woken    chan struct{}
}

// Watch starts to watch a topic. Read the tables after calling it, not before,
// and Close the Watcher when done.
func (l *Listener) Watch(topic Topic) *Watcher {
	watcher := &Watcher{listener: l, topic: topic, woken: make(chan struct{}, 1)}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.watchers[topic] == nil {
		l.watchers[topic] = map[*Watcher]struct{}{}
	}
	l.watchers[topic][watcher] = struct{}{}
	return watcher
}

// Wait returns nil when there may be news or longest has passed, and otherwise
// ctx's error or ErrListenerStopped.
func (w *Watcher) Wait(ctx context.Context, longest time.Duration) error {
	select {
	case <-w.woken:
		return nil
	case <-time.After(longest):
		return nil
	case <-w.listener.stopped:
		return ErrListenerStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close stops watching.
func (w *Watcher) Close() {
	w.listener.mu.Lock()
	defer w.listener.mu.Unlock()
	delete(w.listener.watchers[w.topic], w)
	if len(w.listener.watchers[w.topic]) == 0 {
		delete(w.listener.watchers, w.topic)
	}
}

func (w *Watcher) wake() {
	select {
	case w.woken <- struct{}{}:
	default:
	}
}

// Notify sends news of a topic when the transaction commits.
func Notify(ctx context.Context, q Querier, channel Channel, topic Topic) error {
	if _, err := q.Exec(ctx, `SELECT pg_notify($1, $2)`, channel, topic); err != nil {
		return fmt.Errorf("notify: %w", err)
	}
	return nil
}
