package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// NewSource asks for a source.
type NewSource struct {
	Name     string      `json:"name,omitempty"`
	Kind     string      `json:"kind,omitempty"`
	URL      string      `json:"url,omitempty"`
	Query    string      `json:"query,omitempty"`
	Licenses []string    `json:"licenses,omitempty"`
	Width    int         `json:"width,omitempty"`
	Limit    int         `json:"limit,omitempty"`
	Schedule string      `json:"schedule,omitempty"`
	Columns  []string    `json:"columns,omitempty"`
	Sheet    string      `json:"sheet,omitempty"`
	Encoding string      `json:"encoding,omitempty"`
	Batch    BatchFields `json:"batch"`
	DryRun   bool        `json:"dryRun,omitempty"`
}

// Source is a source, or a dry run of one.
type Source struct {
	ID          string     `json:"id"`
	Name        string     `json:"name"`
	Kind        string     `json:"kind"`
	Schedule    string     `json:"schedule"`
	Paused      bool       `json:"paused"`
	NextRunTime *time.Time `json:"nextRunTime"`
	LastRun     *Run       `json:"lastRun"`
	// JSON is the whole source as the server sent it.
	JSON []byte `json:"-"`
}

// UnmarshalJSON also fills JSON.
func (s *Source) UnmarshalJSON(data []byte) error {
	type fields Source // without this method
	s.JSON = append([]byte(nil), data...)
	return json.Unmarshal(data, (*fields)(s))
}

// Run is one reading of a source.
type Run struct {
	Time     time.Time         `json:"time"`
	Status   string            `json:"status"`
	Message  string            `json:"message"`
	BatchID  string            `json:"batchId"`
	NewCount int               `json:"newCount"`
	Entries  []json.RawMessage `json:"entries"` // of a dry run
}

// IsReading reports whether the run has yet to start its batch, or to end without one.
func (r *Run) IsReading() bool { return r != nil && r.Status == "running" && r.BatchID == "" }

const sourcesPath = "/picture/sources"

// AddSource makes one try, since each would add a source.
func (c *Client) AddSource(ctx context.Context, source NewSource) (Source, error) {
	body, err := json.Marshal(source)
	if err != nil {
		return Source{}, err
	}
	return callOnce[Source](ctx, c, http.MethodPost, sourcesPath, nil, body)
}

// Sources returns all that the caller may steer, the newest first.
func (c *Client) Sources(ctx context.Context) (all []Source, err error) {
	for current := 1; ; current++ {
		page, err := call[struct {
			Records []Source `json:"records"`
		}](ctx, c, http.MethodGet, fmt.Sprintf("%s?pageSize=%d&current=%d", sourcesPath, pageSize, current), nil, nil)
		if all = append(all, page.Records...); err != nil || len(page.Records) < pageSize {
			return all, err
		}
	}
}

// Source looks one up by its id or its name.
func (c *Client) Source(ctx context.Context, idOrName string) (Source, error) {
	if id, err := strconv.ParseUint(idOrName, 10, 63); err == nil {
		return call[Source](ctx, c, http.MethodGet, fmt.Sprint(sourcesPath, "/", id), nil, nil)
	}
	all, err := c.Sources(ctx)
	var named Source
	var ids []string
	for _, source := range all {
		if strings.EqualFold(asText(source.Name), asText(idOrName)) {
			named, ids = source, append(ids, source.ID)
		}
	}
	switch {
	case err != nil || len(ids) == 1:
		return named, err
	case len(ids) == 0:
		return named, &Refusal{Status: http.StatusNotFound, Message: fmt.Sprintf("no source is named %q; see picdock source list", idOrName)}
	}
	return named, &Refusal{Status: http.StatusBadRequest, Message: "several sources have that name, so give the id of one: " + strings.Join(ids, ", ")}
}

// RunSource starts a run, unless one is running. For a dry run it returns that, not the source.
func (c *Client) RunSource(ctx context.Context, id string, dryRun bool) (Source, error) {
	return call[Source](ctx, c, http.MethodPost, sourcesPath+"/"+id+"/run", nil, fmt.Appendf(nil, `{"dryRun":%t}`, dryRun))
}

// PauseSource stops or resumes a source's schedule.
func (c *Client) PauseSource(ctx context.Context, id string, paused bool) (Source, error) {
	action := "/resume"
	if paused {
		action = "/pause"
	}
	return call[Source](ctx, c, http.MethodPost, sourcesPath+"/"+id+action, nil, nil)
}

// DeleteSource forgets a source.
func (c *Client) DeleteSource(ctx context.Context, id string) error {
	_, err := callOnce[bool](ctx, c, http.MethodPost, sourcesPath+"/"+id+"/delete", nil, nil)
	return err
}
