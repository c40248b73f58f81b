package pictures

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

const (
	// mostMetaColumns keeps a list whose every row has keys of its own from growing as its square.
	mostMetaColumns = 1000
	// resultsPatience is how long a client may take to read a few hundred rows.
	resultsPatience = 2 * time.Minute
)

// resultRow is one line of JSON Lines. What an item lacks is null, or an empty text.
type resultRow struct {
	Index        int               `json:"index"`
	Line         *int              `json:"line"`
	URL          string            `json:"url"`
	Status       string            `json:"status"`
	ErrorCode    string            `json:"errorCode"`
	HTTPStatus   *int              `json:"httpStatus"`
	Message      string            `json:"message"`
	Duplicate    bool              `json:"duplicate"`
	PictureID    web.ID            `json:"pictureId"`
	Name         string            `json:"name"`
	ExternalID   string            `json:"externalId"`
	SHA256       string            `json:"sha256"`
	Width        *int              `json:"picWidth"`
	Height       *int              `json:"picHeight"`
	PreviewURL   string            `json:"previewUrl"`
	ThumbnailURL string            `json:"thumbnailUrl"`
	OriginalURL  string            `json:"originalUrl"`
	Creator      string            `json:"creator"`
	License      string            `json:"license"`
	SourcePage   string            `json:"sourcePage"`
	Meta         map[string]string `json:"meta"`
	*resendFields
}

// resendFields are the rest of an entry. Only a list of failures has them, so that it can be sent again with nothing lost.
type resendFields struct {
	Introduction string   `json:"introduction"`
	Category     string   `json:"category"`
	Tags         []string `json:"tags"`
	Checksum     string   `json:"checksum"`
}

var resendColumns = []string{"introduction", "category", "tags", "checksum"}

var resultColumns = []string{
	"index", "line", "url", "status", "errorCode", "httpStatus", "message", "duplicate", "pictureId", "name", "externalId",
	"sha256", "picWidth", "picHeight", "previewUrl", "thumbnailUrl", "originalUrl", "creator", "license", "sourcePage",
}

// cells are in the order of resultColumns, and then of resendColumns.
func (r resultRow) cells() []string {
	cells := []string{
		strconv.Itoa(r.Index), orBlank(r.Line), r.URL, r.Status, r.ErrorCode, orBlank(r.HTTPStatus), r.Message,
		strconv.FormatBool(r.Duplicate), orBlank(web.OrNull(r.PictureID)), r.Name, r.ExternalID,
		r.SHA256, orBlank(r.Width), orBlank(r.Height), r.PreviewURL, r.ThumbnailURL, r.OriginalURL, r.Creator, r.License, r.SourcePage,
	}
	if r.resendFields != nil {
		cells = append(cells, r.Introduction, r.Category, lists.JoinTags(r.Tags), r.Checksum)
	}
	return cells
}

func orBlank[T int | web.ID](number *T) string {
	if number == nil {
		return ""
	}
	return strconv.FormatInt(int64(*number), 10)
}

// newResultRow keeps the entry's own texts even for a duplicate, whose picture may have others.
func newResultRow(result ingest.Result, show func(library.Picture) View, toResend bool) resultRow {
	status, message := outcomeOf(result.Item)
	row := resultRow{
		Index: result.Index, Line: web.OrNull(result.Line), URL: string(result.URL), Status: status, Message: message,
		ErrorCode: result.ErrorCode, HTTPStatus: web.OrNull(result.HTTPStatus), Duplicate: result.Duplicate, PictureID: web.ID(result.PictureID),
		Name: result.Name, ExternalID: result.ExternalID, Creator: result.Creator, License: result.License, SourcePage: result.SourcePage,
		Meta: result.Meta,
	}
	if row.Meta == nil {
		row.Meta = map[string]string{}
	}
	if toResend {
		row.resendFields = &resendFields{result.Introduction, result.Category, db.DistinctTags(result.Tags), result.Checksum}
	}
	if result.Picture != nil {
		view := show(*result.Picture)
		row.Name, row.SHA256, row.Width, row.Height = cmp.Or(row.Name, view.Name), view.SHA256, &view.Width, &view.Height
		row.PreviewURL, row.ThumbnailURL, row.OriginalURL = view.URL, view.ThumbnailURL, view.OriginalURL
	}
	return row
}

// rowWriter writes some rows in one format.
type rowWriter func([]resultRow) error

func (h *handlers) streamResults(w http.ResponseWriter, r *http.Request) error {
	ctx, query, id := r.Context(), r.URL.Query(), web.PathID(r, "id")
	format := cmp.Or(query.Get("format"), "csv")
	mediaType := map[string]string{"csv": "text/csv; charset=utf-8", "jsonl": "application/jsonl"}[format]
	if mediaType == "" {
		return web.Invalid.Errorf("format should be csv or jsonl")
	}
	filter := ingest.ItemFilter(query.Get("status"))
	results, err := h.ingests.OpenResults(ctx, actorOf(r), id, filter)
	if err != nil {
		return err
	}
	columns, toResend := resultColumns, filter == ingest.ItemsFailed
	if toResend {
		columns = slices.Concat(resultColumns, resendColumns)
	}
	write := jsonLinesTo(w)
	if format == "csv" {
		if write, err = csvTo(ctx, w, results, columns, web.IsSet(query, "bom")); err != nil {
			return err
		}
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="batch-%d-%s.%s"`, id, cmp.Or(query.Get("status"), "results"), format))
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusOK)

	connection := http.NewResponseController(w)
	for results.More() {
		chunk, err := results.Next(ctx)
		if err != nil {
			// Failing the last write breaks the connection, so that the client cannot take a part for the whole.
			_ = connection.SetWriteDeadline(time.Now())
			return err
		}
		_ = connection.SetWriteDeadline(time.Now().Add(resultsPatience))
		if write(web.Views(chunk, func(result ingest.Result) resultRow { return newResultRow(result, h.view(r), toResend) })) != nil {
			return nil //nolint:nilerr // a client that has left or stopped reading is no fault
		}
	}
	return nil
}

func jsonLinesTo(w io.Writer) rowWriter {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return func(rows []resultRow) (err error) {
		for _, row := range rows {
			err = cmp.Or(err, encoder.Encode(row))
		}
		return err
	}
}

// csvTo writes nothing to w until its rowWriter is called.
func csvTo(ctx context.Context, w io.Writer, results *ingest.Results, columns []string, withBOM bool) (rowWriter, error) {
	keys, err := results.MetaKeys(ctx, mostMetaColumns+1)
	if err != nil {
		return nil, err
	}
	if len(keys) > mostMetaColumns {
		return nil, web.Invalid.Errorf("this batch's meta has over %d different keys, too many for columns; ask for format=jsonl", mostMetaColumns)
	}
	var text []byte
	if withBOM {
		text = []byte("\uFEFF")
	}
	text = lists.AppendRow(text, lists.MetaHeader(columns, keys))
	return func(rows []resultRow) error {
		for _, row := range rows {
			text = lists.AppendRow(text, append(row.cells(), web.Views(keys, func(key string) string { return row.Meta[key] })...))
		}
		_, err := w.Write(text)
		text = text[:0]
		return err
	}, nil
}
