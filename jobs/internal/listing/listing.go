// Package listing reads what a source offers. Each kind of source is one file that yields items.
package listing

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/sources"
)

// Item is one picture that a source offers.
type Item struct {
	// Key is the same whenever the source offers this picture.
	Key uuid.UUID
	lists.Entry
}

func keyOf(identity string) uuid.UUID {
	sum := sha256.Sum256([]byte(identity))
	return uuid.UUID(sum[:16])
}

// Document is a whole answer. It lasts until the next call of Get.
type Document struct {
	Body       *io.SectionReader
	URL        string // where redirects led
	RetryAfter time.Duration
}

// Get downloads a document. An error that the address or its server caused is a *Fault.
type Get func(ctx context.Context, url string) (Document, error)

// Fault is why a source cannot be read, in words for its owner.
type Fault struct{ Reason string }

func (f *Fault) Error() string { return f.Reason }

// Faultf returns a *Fault.
func Faultf(format string, args ...any) error { return &Fault{fmt.Sprintf(format, args...)} }

// read calls yield with each item of a source, in its order. An error of yield ends the
// reading and is returned as it is. The notes tell of what was guessed or left out, even then.
func read(ctx context.Context, source sources.Settings, get Get, yield func(Item) error) (notes []string, err error) {
	if source.Kind == sources.MediaWiki {
		return readWiki(ctx, source, get, yield)
	}
	return readList(ctx, source, get, yield)
}
