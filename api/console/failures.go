package console

import (
	"cmp"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
)

const (
	failuresPerPage = 100
	longestCause    = 1000 // a host or an error code in a query
)

// cause is one way in which items of a batch failed at one host.
type cause struct {
	BatchID         int64
	Host, ErrorCode string
	HTTPStatus      int
}

// Page is the address of the page that lists all of its items.
func (c cause) Page() string {
	query := url.Values{"host": {c.Host}, "errorCode": {c.ErrorCode}, "httpStatus": {strconv.Itoa(c.HTTPStatus)}}
	return fmt.Sprintf("/batches/%d/failures?%s", c.BatchID, query.Encode())
}

type causeView struct {
	cause
	Count   int
	Example string
	First   []failureView
}

// failureView splits the URL, so that its file's name is shown however long the rest is.
type failureView struct {
	ingest.Item
	Folder, FileName string
}

func newFailureView(item ingest.Item) failureView {
	address, _, _ := strings.Cut(string(item.URL), "?")
	cut := strings.LastIndex(strings.TrimRight(address, "/"), "/") + 1
	view := failureView{Item: item, Folder: address[:cut], FileName: address[cut:]}
	if plain, err := url.PathUnescape(view.FileName); err == nil {
		view.FileName = db.CleanText(plain)
	}
	view.FileName = fmt.Sprintf("%.200s", view.FileName)
	return view
}

func (c *Console) causes(v visit, batch ingest.Batch) (list[causeView], error) {
	if batch.FailedCount == 0 {
		return list[causeView]{}, nil
	}
	perPage, examples := 10, 3
	if batch.Status == ingest.BatchRunning {
		perPage, examples = 2, 1 // so that pictures are seen arriving below them
	}
	view := func(group ingest.FailureGroup) causeView {
		return causeView{cause{batch.ID, group.Host, group.ErrorCode, group.HTTPStatus}, group.Count, group.Example, web.Views(group.First, newFailureView)}
	}
	return readList(v, "failures", perPage, view, func(page db.Page) ([]ingest.FailureGroup, int, error) {
		return c.ingests.FailureGroups(v.Context(), batch.ID, examples, page)
	})
}

type failuresPage struct {
	cause
	Batch    ingest.Batch
	Failures list[failureView]
}

func (c *Console) failures(v visit) (page failuresPage, err error) {
	if page.Batch, err = c.ingests.Batch(v.Context(), v.actor(), web.PathID(v.Request, "id")); err != nil {
		return page, err
	}
	query := v.URL.Query()
	page.cause = cause{BatchID: page.Batch.ID, Host: query.Get("host"), ErrorCode: query.Get("errorCode")}
	page.HTTPStatus, err = web.QueryInt(v.Request, "httpStatus", 0, 0)
	if err := cmp.Or(err, web.CheckText("host", page.Host, longestCause), web.CheckText("errorCode", page.ErrorCode, longestCause)); err != nil {
		return page, err
	}
	filter := ingest.FailureFilter{ErrorCodes: []string{page.ErrorCode}, HTTPStatuses: []int{page.HTTPStatus}, Hosts: []string{page.Host}}
	page.Failures, err = readList(v, "page", failuresPerPage, newFailureView, func(part db.Page) ([]ingest.Item, int, error) {
		return c.ingests.Failures(v.Context(), page.BatchID, filter, part)
	})
	return page, err
}
