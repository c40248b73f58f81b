package console

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs/lists"
)

const (
	// These two are a queued batch's limits.
	largestList = 64 << 20
	mostEntries = 100_000

	largestUnpacked = 512 << 20 // a sheet's XML is several times its cells
	previewEntries  = 5
)

var errLongList = fmt.Errorf("the list is more than one batch takes, which is %s or %s; picdock ingest cuts it into batches",
	count(mostEntries, "URL"), byteSize(largestList))

// asFields turns the reader's advice about flags into advice about the form.
var asFields = strings.NewReplacer(
	"--encoding", "encoding under More options",
	"as --sheet", "as the sheet under More options",
	"--sheet names", "the sheet under More options names",
	"--tags, --category or --introduction", "the form's tags and category",
	"; if not, give --column url=", "; if not, choose URL for the column ",
	"--column url=HEADER names each", "choose URL for each",
	"--column url=HEADER names another", "you can choose another",
	"--column FIELD=NUMBER says otherwise", "you can change that",
	"; send it with picdock upload", ", not a list",
	", and picdock upload sends files", ", and files can be dropped here",
)

// parsedList is a list and how it was read.
type parsedList struct {
	lists.Report
	Entries []json.RawMessage `json:"entries"`
}

// parseList reads a whole list as the command line does, and starts nothing.
func parseList(r *http.Request) (parsedList, error) {
	list, err := readURLList(r, mostEntries)
	if err != nil {
		return list, refusalOf(err)
	}
	return list, nil
}

// listPreview keeps the columns of a list that cannot be used, since choosing others may mend it.
type listPreview struct {
	parsedList
	Problem string `json:"problem"`
	NoURLs  bool   `json:"noUrls"`
}

func previewList(r *http.Request) (listPreview, error) {
	list, err := readURLList(r, previewEntries)
	preview := listPreview{parsedList: list, NoURLs: errors.Is(err, lists.ErrEmpty)}
	if err != nil {
		preview.Problem = web.Sentence(web.Classify(refusalOf(err)).Message)
	}
	return preview, nil
}

func refusalOf(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok || errors.Is(err, errLongList) {
		return web.TooLarge.Errorf("%s", errLongList)
	}
	return web.Invalid.Errorf("%s", asFields.Replace(err.Error()))
}

// readURLList reads to the end of the list, and keeps only its first entries.
func readURLList(r *http.Request, keep int) (list parsedList, err error) {
	query := r.URL.Query()
	options := lists.Options{Encoding: query.Get("encoding"), Sheet: query.Get("sheet"), BatchTags: query["tag"], MaxBytes: largestUnpacked}
	for _, choice := range query["column"] {
		field, header, _ := strings.Cut(choice, "=")
		options.Columns = append(options.Columns, lists.Column{Field: lists.Field(field), Header: header})
	}
	var entries, size int
	list.Report, err = lists.Read(http.MaxBytesReader(nil, r.Body, largestList), options, func(entry lists.Entry) error {
		encoded, err := json.Marshal(entry)
		if entries, size = entries+1, size+len(encoded)+len(","); entries > mostEntries || size > largestList {
			return errLongList
		}
		if entries <= keep {
			list.Entries = append(list.Entries, encoded)
		}
		return err
	})
	list.Warnings = web.Views(list.Warnings, asFields.Replace)
	if err == nil && len(list.Sitemaps) > 0 {
		err = fmt.Errorf("this is an index of %s, with no pictures of its own; give its address on the Sources page, or drop its sitemaps, such as %.200s", count(len(list.Sitemaps), "sitemap"), list.Sitemaps[0])
	}
	list.Sitemaps = nil
	return list, err
}
