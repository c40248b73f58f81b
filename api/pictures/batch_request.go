package pictures

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
)

const (
	longestIdempotencyKey = 255
	longestPatience       = 24 * time.Hour
	// longestKeptURL is a byte more than can be fetched, so a URL that was cut still fails as too long.
	longestKeptURL = 8<<10 + 1
)

var checksumForm = regexp.MustCompile(`^(md5:[0-9a-f]{32}|sha1:[0-9a-f]{40}|sha256:[0-9a-f]{64})$`)

// batchKind is one way of starting a batch, with its limits.
type batchKind struct {
	streamed bool
	urls     int
	body     int64
}

var (
	streamedBatch = batchKind{streamed: true, urls: 50, body: web.MaxBody}
	queuedBatch   = batchKind{urls: 100_000, body: 64 << 20}
)

// batchRequest is also encoded, for its fingerprint. Every new field is omitempty,
// so that the fingerprint of a request without it stays the one that is stored.
type batchRequest struct {
	URLList    json.RawMessage `json:"urlList,omitempty"`
	NamePrefix string          `json:"namePrefix"`
	SpaceID    web.ID          `json:"spaceId"`
	WebhookURL string          `json:"webhookUrl"`
	commonFields

	Name          string        `json:"name,omitempty"`
	Headers       fetch.Headers `json:"headers,omitempty"`
	Patience      *float64      `json:"patience,omitempty"` // in seconds
	SkipKnown     bool          `json:"skipKnown,omitempty"`
	RespectRobots bool          `json:"respectRobots,omitempty"`
}

// urlEntry is a URL alone, or an object that says more of it.
type urlEntry struct {
	URL      string `json:"url"`
	Name     string `json:"name"`
	Line     int32  `json:"line"`
	Checksum string `json:"checksum"`
	detailFields

	unknown []string // its fields that are none of these
}

func (e *urlEntry) UnmarshalJSON(data []byte) (err error) {
	if data[0] != '{' {
		return json.Unmarshal(data, &e.URL)
	}
	type object urlEntry // without this method
	e.unknown, err = web.Unmarshal(data, (*object)(e))
	return err
}

// readBatch checks all but the URLs, each of which fails only its own item.
func (h *handlers) readBatch(r *http.Request, kind batchKind) (ingest.NewBatch, error) {
	request, err := web.DecodeUpTo[batchRequest](r, kind.body)
	if err != nil {
		return ingest.NewBatch{}, err
	}
	batch, err := h.newBatch(request)
	batch.Streamed, batch.IdempotencyKey = kind.streamed, r.Header.Get("Idempotency-Key")
	if err := cmp.Or(err, web.CheckText("Idempotency-Key", batch.IdempotencyKey, longestIdempotencyKey)); err != nil {
		return batch, err
	}
	if batch.Items, err = readItems(r, request, kind.urls); err != nil {
		return batch, err
	}
	if batch.IdempotencyKey != "" {
		batch.RequestHash, err = h.fingerprint(request, batch.Items)
	}
	return batch, err
}

// newBatch checks a batch's own fields, and leaves its items out.
func (h *handlers) newBatch(request batchRequest) (ingest.NewBatch, error) {
	details, detailsErr := detailFields{commonFields: request.commonFields}.details(request.NamePrefix)
	patience, patienceErr := readPatience(request.Patience)
	err := cmp.Or(web.CheckText("namePrefix", request.NamePrefix, longestPrefix), detailsErr, patienceErr,
		web.CheckText("name", request.Name, longestName), web.CheckWebhookURL("webhookUrl", request.WebhookURL))
	if err != nil {
		return ingest.NewBatch{}, err
	}
	if err := request.Headers.Validate(); err != nil {
		return ingest.NewBatch{}, web.Invalid.Errorf("%s", err)
	}
	sealed, err := jobs.SealHeaders(h.secret, request.Headers)
	return ingest.NewBatch{
		Name: request.Name, SpaceID: int64(request.SpaceID), Details: details, WebhookURL: request.WebhookURL, BaseURL: h.signer.URL(""),
		Patience: patience, SkipKnown: request.SkipKnown, RespectRobots: request.RespectRobots, SealedHeaders: sealed,
	}, err
}

func readPatience(seconds *float64) (time.Duration, error) {
	if seconds == nil {
		return 0, nil
	}
	if *seconds < 0 || *seconds > longestPatience.Seconds() {
		return 0, web.Invalid.Errorf("patience should be from 0 to %.0f seconds", longestPatience.Seconds())
	}
	// Zero stands for the default, so no patience at all is a millisecond.
	return max(time.Duration(*seconds*float64(time.Second)), time.Millisecond), nil
}

func readItems(r *http.Request, request batchRequest, limit int) ([]ingest.NewItem, error) {
	entries, err := decodeList[urlEntry](request.URLList, "urlList", limit)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, web.Invalid.Errorf("urlList should have at least one URL")
	}
	items := make([]ingest.NewItem, len(entries))
	var unknown []string
	for i, entry := range entries {
		unknown = append(unknown, entry.unknown...)
		entry.URL = entry.URL[:min(len(entry.URL), longestKeptURL)]
		if items[i], err = entry.item(); err != nil {
			return nil, web.InEntry("urlList", i, err)
		}
		if tooManyTags(request.Tags, entry.Tags) {
			return nil, web.Invalid.Errorf("urlList[%d]: its tags and the batch's are together over the limit of %d", i, maxTags)
		}
	}
	web.WarnUnknown(r, "urlList", unknown)
	return items, nil
}

func (e *urlEntry) item() (item ingest.NewItem, err error) {
	item = ingest.NewItem{URL: e.URL, Line: int(e.Line), Checksum: strings.ToLower(strings.TrimSpace(e.Checksum))}
	if source, err := fetch.ParseLink(e.URL); err == nil {
		item.Host = source.Lane()
		if expires, ok := source.Expires(); ok {
			item.Expires = &expires
		}
	}
	if item.Line < 0 {
		return item, web.Invalid.Errorf("line should be 1 or more")
	}
	if item.Checksum != "" && !checksumForm.MatchString(item.Checksum) {
		return item, web.Invalid.Errorf("checksum should be md5:, sha1: or sha256: and then the whole digest in hexadecimal")
	}
	item.Details, err = e.details(e.Name)
	return item, err
}

func tooManyTags(batch, item []string) bool {
	if len(batch)+len(item) <= maxTags {
		return false
	}
	both := slices.Concat(batch, item)
	slices.Sort(both)
	return len(slices.Compact(both)) > maxTags
}

// fingerprint hashes what a request means, so that spacing and the order of fields do not matter.
// Nor do the batch's name and the lines, in which two savings of one list differ.
func (h *handlers) fingerprint(request batchRequest, items []ingest.NewItem) ([]byte, error) {
	hash := sha256.New()
	if len(request.Headers) > 0 {
		hash = hmac.New(sha256.New, []byte(h.secret)) // or a dump would let someone test guesses at a password in them
	}
	encoder := json.NewEncoder(hash)
	request.URLList, request.Name = nil, ""
	err := encoder.Encode(request)
	for _, item := range items {
		d := item.Details
		err = cmp.Or(err, encoder.Encode(append([]string{item.URL, d.Name, d.Introduction, d.Category}, d.Tags...)))
		if d.ExternalID+d.Creator+d.License+d.SourcePage+item.Checksum != "" || d.Meta != nil {
			err = cmp.Or(err, encoder.Encode([]any{item.Checksum, d.ExternalID, d.Creator, d.License, d.SourcePage, d.Meta}))
		}
	}
	return hash.Sum(nil), err
}
