package listing

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/sources"
)

const (
	// deepestIndex admits an index of indexes, which the protocol forbids and some sites have.
	deepestIndex = 2
	mostSitemaps = 50_000
	mostWarnings = 3
)

type listReader struct {
	get     Get
	yield   func(Item) error
	options lists.Options

	visited  map[string]bool
	warnings []string
	read     int      // sitemaps of an index
	unread   []string // why each of the others could not be
}

func readList(ctx context.Context, source sources.Settings, get Get, yield func(Item) error) (notes []string, err error) {
	r := listReader{get: get, yield: yield, options: lists.Options{Encoding: source.Encoding, Sheet: source.Sheet}, visited: map[string]bool{}}
	for _, text := range source.Columns {
		column, err := lists.ParseColumn(text)
		if err != nil {
			return nil, Faultf("%s", err)
		}
		r.options.Columns = append(r.options.Columns, column)
	}
	err = r.readAt(ctx, source.URL, 0)
	notes = r.warnings[:min(len(r.warnings), mostWarnings)]
	if len(r.unread) == 0 {
		return notes, err
	}
	note := fmt.Sprintf("%d of the index's sitemaps could not be read, such as %s", len(r.unread), r.unread[0])
	if err == nil && r.read == 0 {
		return nil, Faultf("%s", note)
	}
	return append([]string{note}, notes...), err
}

func (r *listReader) readAt(ctx context.Context, address string, depth int) error {
	r.visited[address] = true
	document, err := r.get(ctx, address)
	if err != nil {
		return err
	}
	report, err := r.readDocument(document)
	if err != nil {
		return err
	}
	if len(report.Sitemaps) == 0 {
		r.read++
	} else if depth == deepestIndex {
		return Faultf("this is an index within an index within an index")
	}
	// One sitemap that is gone must not hide the others. A later run reads it again.
	for _, child := range report.Sitemaps {
		if child = resolve(document.URL, child); r.visited[child] || len(r.visited) > mostSitemaps {
			continue
		}
		err := r.readAt(ctx, child, depth+1)
		if fault, ok := errors.AsType[*Fault](err); ok {
			name, _, _ := strings.Cut(child, "?")
			r.unread = append(r.unread, fmt.Sprintf("%.100q: %s", name[strings.LastIndex(name, "/")+1:], fault))
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (r *listReader) readDocument(document Document) (lists.Report, error) {
	if isWebPage(document.Body) {
		return lists.Report{}, Faultf("this is a web page, not a list; the address may have moved, or need a login")
	}
	var stopped error
	report, err := lists.Read(document.Body, r.options, func(entry lists.Entry) error {
		entry.URL = resolve(document.URL, strings.ToValidUTF8(strings.ReplaceAll(entry.URL, "\x00", ""), "\uFFFD"))
		stopped = r.yield(Item{keyOf(withoutPassingParameters(entry.URL) + " " + entry.Checksum), entry})
		return stopped
	})
	if len(r.warnings) < mostWarnings {
		r.warnings = append(r.warnings, report.Warnings...)
	}
	// A feed may have no picture today. Text with no URL in it is more likely a message than a list.
	isFeed := slices.Contains([]string{"RSS", "Atom", "sitemap", "sitemap index"}, report.Format)
	switch {
	case err == nil, stopped != nil:
		return report, stopped
	case errors.Is(err, lists.ErrEmpty) && (isFeed || errors.Unwrap(err) == nil):
		return report, nil
	}
	return report, Faultf("%s", err)
}

// pageStart may follow a server's warnings, but not the quote or bracket that would make it part of a list's text.
var pageStart = regexp.MustCompile(`(?i)^([^<"{\[]*\n)?<(!doctype html|html|meta)[\s>]`)

// isWebPage also knows a page with no doctype, whose links would pass for a list. A feed may start with a comment.
func isWebPage(body *io.SectionReader) bool {
	head, _ := io.ReadAll(io.NewSectionReader(body, 0, 512))
	start := strings.TrimLeft(string(head), "\uFEFF \t\r\n")
	return pageStart.MatchString(start) || strings.HasPrefix(http.DetectContentType([]byte(start)), "text/html") && !strings.HasPrefix(start, "<!--")
}

// resolve completes a link that starts at its document's host or scheme.
func resolve(document, link string) string {
	base, err := url.Parse(document)
	switch {
	case err != nil || !strings.HasPrefix(link, "/"):
		return link
	case strings.HasPrefix(link, "//"):
		return base.Scheme + ":" + link
	}
	return base.Scheme + "://" + base.Host + link
}

var (
	trackingParameter  = regexp.MustCompile(`(?i)^utm_`)
	signatureParameter = regexp.MustCompile(`(?i)^(x-amz-|x-goog-|(expires|signature|policy|key-pair-id|awsaccesskeyid|googleaccessid|sig|s[tepvr]|spr|sk\w{1,3})=)`)
	signedQuery        = regexp.MustCompile(`(?i)(^|&)(x-amz-signature|x-goog-signature|signature|sig)=`)
)

// withoutPassingParameters drops the parts of a query that change while the picture stays the same.
func withoutPassingParameters(link string) string {
	path, query, _ := strings.Cut(link, "?")
	signed := signedQuery.MatchString(query)
	return path + "?" + strings.Join(slices.DeleteFunc(strings.Split(query, "&"), func(parameter string) bool {
		return trackingParameter.MatchString(parameter) || signed && signatureParameter.MatchString(parameter)
	}), "&")
}
