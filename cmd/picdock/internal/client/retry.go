package client

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	firstDelay   = 100 * time.Millisecond
	longestDelay = 5 * time.Second

	// firstContactPatience is short because a server that has never answered
	// is more likely a wrong address than a restart.
	firstContactPatience = 3 * time.Second
)

// ErrUnavailable wraps the last error of an outage that outlasted the retries.
var ErrUnavailable = errors.New("the server is unavailable")

// lasting marks an error of our own side, which no retry would mend.
type lasting struct{ error }

func (l lasting) Unwrap() error { return l.error }

// retry repeats try through an outage. A long call, such as a stream, reports
// with recovered that the last outage is over.
func (c *Client) retry(ctx context.Context, try func(recovered func()) error) error {
	var since time.Time
	delay := firstDelay
	for {
		err := try(func() { since, delay = time.Time{}, firstDelay })
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if _, ok := errors.AsType[lasting](err); ok {
			return err
		}
		wait := delay
		if refused, ok := errors.AsType[*Refusal](err); ok {
			if !refused.transient() {
				return err
			}
			wait = max(wait, refused.retryAfter)
		}

		patience := c.patience
		if !c.reached.Load() {
			patience = min(patience, firstContactPatience)
		}
		if since.IsZero() {
			since = time.Now()
			if c.OnRetry != nil && c.reached.Load() {
				c.OnRetry(err)
			}
		} else if time.Since(since) > patience {
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(wait):
		}
		delay = min(2*delay, longestDelay)
	}
}
