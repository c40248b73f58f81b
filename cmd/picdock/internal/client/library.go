package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

// downloadTries is how often a file is asked for while the server itself answers.
const downloadTries = 3

// Picture is what an export needs of a picture.
type Picture struct {
	ID           int64             `json:"id,string"`
	PreviewURL   string            `json:"url"`
	ThumbnailURL string            `json:"thumbnailUrl"`
	OriginalURL  string            `json:"originalUrl"`
	Name         string            `json:"name"`
	Introduction string            `json:"introduction"`
	Category     string            `json:"category"`
	Tags         []string          `json:"tags"`
	Width        int               `json:"picWidth"`
	Height       int               `json:"picHeight"`
	SHA256       string            `json:"sha256"`
	SourceURL    string            `json:"sourceUrl"`
	CreateTime   time.Time         `json:"createTime"`
	ExternalID   string            `json:"externalId"`
	Creator      string            `json:"creator"`
	License      string            `json:"license"`
	SourcePage   string            `json:"sourcePage"`
	Meta         map[string]string `json:"meta"`
}

// EachPage calls visit with each page of the pictures that the list's parameters select, and
// their total. It asks for a page only when the last is done with, since a space's links expire.
func (c *Client) EachPage(ctx context.Context, selection url.Values, visit func(pictures []Picture, total int) error) error {
	query := url.Values{"pageSize": {strconv.Itoa(pageSize)}}
	maps.Copy(query, selection)
	total := 0
	for {
		page, err := call[struct {
			Records []Picture `json:"records"`
			Total   int       `json:"total"` // of the first page only
			Next    string    `json:"next"`
		}](ctx, c, http.MethodGet, "/picture/list?"+query.Encode(), nil, nil)
		if err != nil {
			return err
		}
		total = cmp.Or(total, page.Total)
		if err := visit(page.Records, total); err != nil || page.Next == "" {
			return err
		}
		query.Set("after", page.Next)
	}
}

// Download writes a media link's bytes to a file. It sends no API key: the link is its own permission.
func (c *Client) Download(ctx context.Context, link string, file *os.File) error {
	refusals := 0
	return c.retry(ctx, func(func()) error {
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return lasting{err}
		}
		if err := file.Truncate(0); err != nil {
			return lasting{err}
		}
		err := c.exchange(ctx, request{method: http.MethodGet, url: link, header: http.Header{}}, func(resp *http.Response) error {
			_, err := io.Copy(ownWriter{file}, resp.Body)
			return err
		})
		// One file that the bucket has lost must not hold the rest up as an outage would.
		if refused, ok := errors.AsType[*Refusal](err); ok && refused.Status == http.StatusInternalServerError {
			if refusals++; refusals == downloadTries {
				return lasting{err}
			}
		}
		return err
	})
}

// SpaceID takes a space's id, or the name of one of the caller's. Nothing is the gallery, 0.
func (c *Client) SpaceID(ctx context.Context, idOrName string) (int64, error) {
	idOrName = strings.TrimSpace(idOrName)
	if id, err := strconv.ParseInt(cmp.Or(idOrName, "0"), 10, 64); err == nil {
		return id, nil
	}
	spaces, err := call[[]struct {
		ID   int64  `json:"id,string"`
		Name string `json:"name"`
	}](ctx, c, http.MethodGet, "/space/list", nil, nil)
	if err != nil {
		return 0, fmt.Errorf("look for the space %q, whose id needs no looking up: %w", idOrName, err)
	}
	var all, named []string
	var id int64
	for _, space := range spaces {
		label := fmt.Sprintf("%q (%d)", space.Name, space.ID)
		if all = append(all, label); strings.EqualFold(asText(space.Name), asText(idOrName)) {
			id, named = space.ID, append(named, label)
		}
	}
	switch len(named) {
	case 1:
		return id, nil
	case 0:
		return 0, &Refusal{Status: http.StatusNotFound, Message: fmt.Sprintf("you have no space named %q; yours are: %s", idOrName, cmp.Or(strings.Join(all, ", "), "none"))}
	}
	return 0, &Refusal{Status: http.StatusBadRequest, Message: "several spaces have that name, so give the id of one: " + strings.Join(named, ", ")}
}
