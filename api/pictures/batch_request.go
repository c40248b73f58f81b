package pictures

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
)

const longestIdempotencyKey = 255

// batchLimits bound one way of starting a batch.
type batchLimits struct {
	urls int
	body int64
}

var (
	streamedLimits = batchLimits{urls: 50, body: web.MaxBody}
	queuedLimits   = batchLimits{urls: 100_000, body: 64 << 20}
)

type batchRequest struct {
	URLList    json.RawMessage `json:"urlList,omitempty"`
	NamePrefix string          `json:"namePrefix"`
	SpaceID    web.ID          `json:"spaceId"`
	WebhookURL string          `json:"webhookUrl"`
	detailFields
}

// urlEntry is a URL alone, or an object that says more of it.
type urlEntry struct {
	URL  string `json:"url"`
	Name string `json:"name"`
	detailFields
}

func (e *urlEntry) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, &e.URL)
	}
	type object urlEntry // without this method
	return json.Unmarshal(data, (*object)(e))
}

// readBatch checks all but the URLs, each of which fails only its own item.
func readBatch(r *http.Request, limits batchLimits) (ingest.NewBatch, error) {
	request, err := web.DecodeUpTo[batchRequest](r, limits.body)
	if err != nil {
		return ingest.NewBatch{}, err
	}
	batch := ingest.NewBatch{
		SpaceID:        int64(request.SpaceID),
		WebhookURL:     request.WebhookURL,
		IdempotencyKey: r.Header.Get("Idempotency-Key"),
	}
	batch.Details, err = request.details(request.NamePrefix)
	err = cmp.Or(web.CheckText("namePrefix", request.NamePrefix, longestPrefix), err,
		web.CheckText("Idempotency-Key", batch.IdempotencyKey, longestIdempotencyKey), web.CheckWebhookURL("webhookUrl", batch.WebhookURL))
	if err != nil {
		return batch, err
	}
	if batch.Items, err = readItems(request, limits.urls); err != nil {
		return batch, err
	}
	if batch.IdempotencyKey != "" {
		batch.RequestHash, err = fingerprint(request, batch.Items)
	}
	return batch, err
}

func readItems(request batchRequest, limit int) ([]ingest.NewItem, error) {
	entries, err := decodeList[urlEntry](request.URLList, "urlList", limit)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, web.Invalid.Errorf("urlList should have at least one URL")
	}
	items := make([]ingest.NewItem, len(entries))
	for i, entry := range entries {
		items[i].URL = entry.URL
		if source, err := fetch.Parse(entry.URL); err == nil {
			items[i].Host = source.Host()
		}
		if items[i].Details, err = entry.details(entry.Name); err != nil {
			return nil, web.InEntry("urlList", i, err)
		}
		if tooManyTags(request.Tags, entry.Tags) {
			return nil, web.Invalid.Errorf("urlList[%d]: its tags and the batch's are together over the limit of %d", i, maxTags)
		}
	}
	return items, nil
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
func fingerprint(request batchRequest, items []ingest.NewItem) ([]byte, error) {
	hash := sha256.New()
	encoder := json.NewEncoder(hash)
	request.URLList = nil
	err := encoder.Encode(request)
	for _, item := range items {
		details := item.Details
		err = cmp.Or(err, encoder.Encode(append([]string{item.URL, details.Name, details.Introduction, details.Category}, details.Tags...)))
	}
	return hash.Sum(nil), err
}
