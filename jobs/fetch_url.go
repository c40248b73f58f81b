package jobs

import (
	"context"
	"errors"
	"strings"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
)

type fetchURLArgs struct{ stepArgs }

func (fetchURLArgs) Kind() string { return "fetch_url" }

// fetchURL makes one try at a download. Any wait is spent as a row, not as a
// job, and holds no slot.
func (w *Worker) fetchURL(ctx context.Context, t *task) error {
	request, err := w.requestFor(t.Ingest)
	if err != nil {
		return err
	}
	if skipped, err := w.skipIfKnown(ctx, t, request.URL); skipped || err != nil {
		return err
	}
	if t.Host == "" { // it was set aside as known, and no longer is
		return w.ingests.AwaitHost(ctx, t.Ingest, request.URL.Lane())
	}
	if t.Health.Closed() && !t.Probe {
		return w.ingests.AwaitHost(ctx, t.Ingest, t.Host)
	}
	v := w.newVisit(t)
	if probed, err := v.probeWithGoodURL(ctx); probed || err != nil {
		return err
	}

	defer v.leavePlace()
	body := newIncoming(t.Checksum)
	defer body.Close()
	result, err := v.download(ctx, request, body)
	if arrived, err := v.conclude(ctx, result, err); !arrived {
		return err
	}
	return w.receiveDownload(ctx, t, request, result, body)
}

// requestFor returns the request for an item's URL, or a fault of the item.
func (w *Worker) requestFor(in ingest.Ingest) (fetch.Request, error) {
	source, err := fetch.ParseLink(in.URL)
	if err != nil {
		return fetch.Request{}, err
	}
	headers, err := OpenHeaders(w.cfg.Secret, in.SealedHeaders)
	if errors.Is(err, ErrHeadersSealed) {
		err = &fault{ingest.CodeInternal, err.Error()}
	}
	return fetch.Request{URL: source, Headers: headers, RespectRobots: in.RespectRobots}, err
}

func (w *Worker) skipIfKnown(ctx context.Context, t *task, source *fetch.URL) (skipped bool, err error) {
	if !t.SkipKnown {
		return false, nil
	}
	outcome, err := w.ingests.SkipKnownURL(ctx, t.Ingest, source.Source(), w.queue)
	if err == nil && outcome.Duplicate {
		w.ended(ctx, t, outcome)
	}
	return outcome.Duplicate, err
}

// download asks for the file only if it differs from what the URL gave last time.
func (v *visit) download(ctx context.Context, request fetch.Request, body *incoming) (fetch.Result, error) {
	request, err := v.begin(ctx, request)
	if err != nil {
		return fetch.Result{}, err
	}
	known := v.t.Known
	if v.t.Doubted == "" && (v.t.Checksum == "" || v.t.Checksum == known.Checksum || v.t.Checksum == "sha256:"+known.SHA256) {
		request.Known = fitValidators(request, fetch.Validators{ETag: known.ETag, LastModified: known.LastModified})
	}
	result, err := v.fetch(ctx, request, body)
	if err != nil || !result.NotModified || withoutQuery(result.FinalURL) == known.Target {
		return result, err
	}
	// The URL now leads elsewhere, where the same ETag may name another file.
	request.Known = fetch.Validators{}
	if err := v.enter(ctx, request.URL.Lane()); err != nil {
		return fetch.Result{}, err
	}
	return v.fetch(ctx, request, body)
}

// fitValidators drops the date of a request with headers. Those may say who asks,
// and a date does not tell one caller's file from another's at the same URL.
func fitValidators(request fetch.Request, validators fetch.Validators) fetch.Validators {
	if len(request.Headers) > 0 {
		validators.LastModified = ""
	}
	return validators
}

func withoutQuery(url string) string {
	address, _, _ := strings.Cut(url, "?")
	return address
}

// receiveDownload gives the host's slot back, and passes the file on.
func (w *Worker) receiveDownload(ctx context.Context, t *task, request fetch.Request, result fetch.Result, body *incoming) error {
	if t.Unframed = result.Unframed; result.NotModified {
		t.File = ingest.File{SHA256: t.Known.SHA256, Size: t.Known.Size, Name: result.Name}
	} else {
		t.File = ingest.File{SHA256: body.sha256(), Size: body.Size(), Name: result.Name}
		if err := body.verify(); err != nil {
			return w.doubtFile(ctx, t, nil, err)
		}
	}
	validators := fitValidators(request, result.Validators)
	t.Known = ingest.KnownURL{ETag: validators.ETag, LastModified: validators.LastModified, Target: withoutQuery(result.FinalURL)}
	receipt, err := w.shared.record.Do(ctx, ingest.Download{Ingest: t.Ingest, FinalURL: result.FinalURL}, w.linger(t))
	if err != nil || receipt.MovedOn {
		return err
	}
	t.SlotHost = ""
	w.admissions.Wake(ingest.AdmissionTopic)
	if t.Stored = receipt.Stored; !result.NotModified {
		return w.receive(ctx, t, body, receipt.CanPay)
	}
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	return w.ingests.RequeueFetch(ctx, t.Ingest) // the file has gone since the request was made
}
