package console

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

const (
	recentBatches = 5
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
		if page.Recent, _, err = c.findBatches(v, ingest.BatchFilter{}, db.Page{Limit: recentBatches}); err != nil {
			return err
		}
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
