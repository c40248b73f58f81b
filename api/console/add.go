package console

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/api/urllist"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const (
	recentBatches = 5
	largestList   = 64 << 20 // as a queued batch's body
	bucketWait    = 3 * time.Second
)

type addPage struct {
	Admin    bool
	Spaces   []library.Space // those that take the user's pictures
	SpaceID  int64
	Recent   []batchView
	MaxBytes int64
	Base     string // of the API's links
}

func (c *Console) showAdd(w http.ResponseWriter, v visit) (err error) {
	page := addPage{Admin: v.actor().Admin, MaxBytes: c.maxBytes, Base: c.signer.URL("/")}
	if page.SpaceID, err = web.QueryID(v.Request, "spaceId"); err != nil {
		return err
	}
	spaces, err := c.library.Spaces(v.Context(), v.actor())
	if err != nil {
		return err
	}
	page.Spaces = slices.DeleteFunc(spaces, func(space library.Space) bool { return space.Role == library.SpaceViewer })
	if page.Admin {
		recent, _, err := c.ingests.Batches(v.Context(), v.actor(), db.Page{Limit: recentBatches})
		if err != nil {
			return err
		}
		page.Recent = web.Views(recent, newBatchView)
	}
	return render(w, v, http.StatusOK, "add", page, c.uploadOrigins(v.Context())...)
}

// uploadOrigins is where a browser must PUT files, if not to the front. A
// bucket that cannot tell leaves the rest of the page working.
func (c *Console) uploadOrigins(ctx context.Context) []string {
	ctx, cancel := context.WithTimeout(ctx, bucketWait)
	defer cancel()
	signed, err := c.bucket.PresignPut(ctx, library.NewStagingKey("bin"), 1, time.Minute)
	if err != nil {
		if !errors.Is(err, errors.ErrUnsupported) {
			c.log.Warn("the console cannot tell where uploads go", "error", err)
		}
		return nil
	}
	address, err := url.Parse(signed)
	if err != nil {
		return nil
	}
	return []string{address.Scheme + "://" + address.Host}
}

type parsedList struct {
	Entries  []urllist.Entry `json:"entries"`
	Warnings []string        `json:"warnings"`
}

// asFields turns the reader's advice about flags into advice about the form.
var asFields = strings.NewReplacer(
	"--encoding", "encoding under More options", "--url-column", "URL column under More options",
	"--tags, --category or --introduction", "the form's tags and category",
)

// parseURLList reads a list as the command line does, and starts nothing.
func parseURLList(r *http.Request) (parsedList, error) {
	query := r.URL.Query()
	options := urllist.Options{Encoding: query.Get("encoding"), URLColumn: query.Get("column")}
	parsed, err := urllist.Read(http.MaxBytesReader(nil, r.Body, largestList), options)
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return parsedList{}, web.TooLarge.Errorf("the list is over the limit of %s", byteSize(largestList))
	}
	if err != nil {
		return parsedList{}, web.Invalid.Errorf("%s", asFields.Replace(err.Error()))
	}
	return parsedList{Entries: parsed.Entries, Warnings: web.Views(parsed.Warnings, asFields.Replace)}, nil
}
