package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
)

// batchFlags are what ingest and source both say about their batches.
type batchFlags struct {
	pictureFlags
	NamePrefix    string   `placeholder:"TEXT" help:"Name each picture this, followed by its position."`
	Webhook       string   `placeholder:"URL" help:"Have the server post here when the batch ends."`
	Header        []string `sep:"none" placeholder:"'[HOST=]NAME: VALUE'" help:"Send this header to each URL's own host, or only to HOST. @FILE has one a line. May be repeated."`
	Patience      string   `placeholder:"TIME" help:"How long URLs wait for a host that is paused or down, such as 90s or 6h. An hour by default."`
	SkipKnown     bool     `help:"Ask for no URL that has already given a picture here."`
	RespectRobots bool     `help:"Obey robots.txt and X-Robots-Tag."`
}

func (f batchFlags) fields(ctx context.Context, server *client.Client) (client.BatchFields, error) {
	headers, headersErr := parseHeaders(f.Header)
	patience, patienceErr := parsePatience(f.Patience)
	if err := cmp.Or(headersErr, patienceErr); err != nil {
		return client.BatchFields{}, usageError{err}
	}
	details, err := f.details(ctx, server)
	return client.BatchFields{
		Details: details, NamePrefix: f.NamePrefix, WebhookURL: f.Webhook,
		Headers: headers, Patience: patience, SkipKnown: f.SkipKnown, RespectRobots: f.RespectRobots,
	}, err
}

var headerForm = regexp.MustCompile(`^(?:([^\s=:]+(?::\d+)?|\[[\da-fA-F:.]+\](?::\d+)?)=)?([^\s:=]+):(.*)$`)

// parseHeaders quotes no header in its errors, since one may be a token.
func parseHeaders(flags []string) (map[string]map[string]string, error) {
	var lines []string
	for _, flag := range flags {
		if name, ok := strings.CutPrefix(flag, "@"); ok {
			content, err := os.ReadFile(name)
			if err != nil {
				return nil, fmt.Errorf("--header: %w", err)
			}
			lines = append(lines, strings.Split(strings.TrimPrefix(string(content), "\uFEFF"), "\n")...)
		} else {
			lines = append(lines, flag)
		}
	}
	headers := map[string]map[string]string{}
	for _, line := range lines {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		parts := headerForm.FindStringSubmatch(line)
		if parts == nil {
			return nil, errors.New("--header should be 'Name: value', or for one host 'cdn.example.com=Name: value'")
		}
		host, name := cmp.Or(parts[1], "*"), parts[2]
		if headers[host] == nil {
			headers[host] = map[string]string{}
		}
		if _, twice := headers[host][name]; twice {
			return nil, fmt.Errorf("--header %s is given twice for one host", name)
		}
		headers[host][name] = strings.TrimSpace(parts[3])
	}
	return headers, nil
}

// parsePatience takes seconds, as the API does, or a time with its unit.
func parsePatience(text string) (*float64, error) {
	if text == "" {
		return nil, nil
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	patience, err := time.ParseDuration(text)
	if err != nil {
		return nil, errors.New("--patience should be seconds, or a time such as 90s, 10m or 6h")
	}
	return new(patience.Seconds()), nil
}
