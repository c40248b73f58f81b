package jobs

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"time"

	"github.com/cloudflare/cloudflare-go"
	"github.com/riverqueue/river"

	"github.com/picdock/picdock/storage/library"
)

const (
	purgeEvery = time.Second
	// One call takes this many URLs or prefixes.
	purgesPerCall, linksPerPicture = 100, 4
	// purgeRetention is how long a purge waits for a worker that knows the CDN.
	purgeRetention = 24 * time.Hour
)

// CDN is a Cloudflare zone that caches the gallery's links.
type CDN struct {
	ZoneID  string // empty if there is none
	Token   string
	BaseURL string // of Cloudflare's API, if not the usual
	// Links gives every link that a picture had in the gallery. They share one folder, which is that picture's alone.
	Links func(library.Picture) []string
}

type purgeCacheArgs struct{}

func (purgeCacheArgs) Kind() string { return "purge_cache" }

func (purgeCacheArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, UniqueOpts: oneAtATime}
}

// purgeCache takes the pictures that have left the gallery out of the CDN. Only a purge by prefix
// reaches the variants, and Cloudflare allows few of those a minute. So all plain links go first, by URL.
func (w *Worker) purgeCache(ctx context.Context, _ *river.Job[purgeCacheArgs]) error {
	cdn := w.cfg.CDN
	if cdn.ZoneID == "" {
		return nil // the worker that has the setting inserts it again
	}
	options := []cloudflare.Option{
		cloudflare.HTTPClient(&http.Client{Timeout: 30 * time.Second}),
		cloudflare.UsingRetryPolicy(0, 0, 0), // River retries
	}
	if cdn.BaseURL != "" {
		options = append(options, cloudflare.BaseURL(cdn.BaseURL))
	}
	api, err := cloudflare.NewWithAPIToken(cdn.Token, options...)
	if err != nil {
		return river.JobCancel(err)
	}
	for {
		purged, err := w.purgeChunk(ctx, api, false)
		if err == nil && !purged {
			purged, err = w.purgeChunk(ctx, api, true)
		}
		if err != nil || !purged {
			return err
		}
	}
}

// purgeChunk purges the plain links of some pictures, or once that is done, all else under their folders.
func (w *Worker) purgeChunk(ctx context.Context, api *cloudflare.API, linksPurged bool) (purged bool, err error) {
	pictures := purgesPerCall
	if !linksPurged {
		pictures /= linksPerPicture
	}
	purges, err := w.library.CachePurges(ctx, linksPurged, pictures)
	if err != nil || len(purges) == 0 {
		return false, err
	}
	var request cloudflare.PurgeCacheRequest
	var ids []int64
	for _, purge := range purges {
		ids = append(ids, purge.ID)
		links := w.cfg.CDN.Links(purge.Picture)
		if !linksPurged {
			request.Files = append(request.Files, links...)
			continue
		}
		link, err := url.Parse(links[0])
		if err != nil {
			return false, river.JobCancel(err)
		}
		request.Prefixes = append(request.Prefixes, link.Host+path.Dir(link.Path)+"/")
	}
	if _, err := api.PurgeCache(ctx, w.cfg.CDN.ZoneID, request); err != nil {
		return false, fmt.Errorf("purge Cloudflare's cache: %w", err)
	}
	return true, w.library.AdvanceCachePurges(ctx, linksPurged, ids)
}
