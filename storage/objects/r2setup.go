package objects

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/cloudflare/cloudflare-go"
)

const (
	corsRuleID      = "picdock-uploads"
	lifecycleRuleID = "picdock-staging"
)

// R2Setup is what an operator may choose about a bucket.
type R2Setup struct {
	// Origins are the sites whose pages may PUT uploads. With none, CORS stays as it is.
	Origins []string
	// Location hints where a new bucket should be, as in "weur".
	Location string
}

// Setup makes the bucket ready for picdock, and writes a line to progress for
// each step. It changes only what differs and keeps rules that are not its own,
// so it is safe to repeat.
func (r *R2) Setup(ctx context.Context, setup R2Setup, progress io.Writer) error {
	origins, err := cleanOrigins(setup.Origins)
	if err != nil {
		return err
	}
	steps := []struct {
		name string
		run  func() (outcome string, err error)
	}{
		{"token", func() (string, error) { _, err := r.verifyToken(ctx); return "active", err }},
		{"bucket", func() (string, error) { return r.ensureBucket(ctx, setup.Location) }},
		{"cors", func() (string, error) { return r.ensureCORS(ctx, origins) }},
		{"lifecycle", func() (string, error) { return r.ensureLifecycle(ctx) }},
		{"s3", func() (string, error) { return "the token's keys work", r.bucket().Ping(ctx) }},
	}
	for _, step := range steps {
		outcome, err := step.run()
		if step.name != "token" && cloudflareStatus(err) == http.StatusForbidden {
			err = fmt.Errorf(`%w; check that the account has R2, and that the token has the permission "Admin Read & Write"`, err)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", step.name, err)
		}
		fmt.Fprintf(progress, "%-10s %s\n", step.name, outcome)
	}
	return nil
}

// cleanOrigins spells each site as a browser's Origin header does, since R2
// compares them exactly.
func cleanOrigins(sites []string) ([]string, error) {
	var origins []string
	for _, site := range sites {
		if site == "*" {
			return []string{"*"}, nil
		}
		u, err := url.Parse(strings.ToLower(site))
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return nil, fmt.Errorf("the origin %q should be as https://app.example.com", site)
		}
		defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
		origins = append(origins, u.Scheme+"://"+strings.TrimSuffix(u.Host, defaultPort))
	}
	slices.Sort(origins)
	return slices.Compact(origins), nil
}

func (r *R2) ensureBucket(ctx context.Context, location string) (string, error) {
	account := cloudflare.AccountIdentifier(r.account)
	_, err := r.api.GetR2Bucket(ctx, account, r.name)
	if cloudflareStatus(err) != http.StatusNotFound {
		return r.name + " exists", err
	}
	_, err = r.api.CreateR2Bucket(ctx, account, cloudflare.CreateR2BucketParameters{Name: r.name, LocationHint: location})
	return r.name + " created", err
}

func (r *R2) ensureCORS(ctx context.Context, origins []string) (string, error) {
	if len(origins) == 0 {
		return "left alone; name an origin to let browsers upload", nil
	}
	list, err := json.Marshal(origins)
	if err != nil {
		return "", err
	}
	outcome, err := r.ensureRule(ctx, "cors", corsRuleID, fmt.Sprintf(`{
		"id": %q,
		"allowed": {"origins": %s, "methods": ["PUT"], "headers": ["content-type"]},
		"exposeHeaders": ["ETag"],
		"maxAgeSeconds": 3600
	}`, corsRuleID, list))
	return "PUT from " + strings.Join(origins, ", ") + ": " + outcome, err
}

// ensureLifecycle backs up picdock's own sweep of abandoned uploads.
func (r *R2) ensureLifecycle(ctx context.Context) (string, error) {
	outcome, err := r.ensureRule(ctx, "lifecycle", lifecycleRuleID, fmt.Sprintf(`{
		"id": %q,
		"enabled": true,
		"conditions": {"prefix": "staging/"},
		"deleteObjectsTransition": {"condition": {"type": "Age", "maxAge": 86400}}
	}`, lifecycleRuleID))
	return "staging/ expires after a day: " + outcome, err
}

// ensureRule puts rule in one of the bucket's lists. A PUT replaces the whole
// list, so the other rules go back as raw JSON, unknown fields included.
func (r *R2) ensureRule(ctx context.Context, list, id, rule string) (string, error) {
	var policy struct {
		Rules []json.RawMessage `json:"rules"`
	}
	path := "/accounts/" + r.account + "/r2/buckets/" + r.name + "/" + list
	answer, err := r.api.Raw(ctx, http.MethodGet, path, nil, nil)
	if err == nil {
		err = json.Unmarshal(answer.Result, &policy)
	}
	if err != nil && cloudflareStatus(err) != http.StatusNotFound { // a list never set is a 404
		return "", err
	}

	ours := slices.IndexFunc(policy.Rules, func(raw json.RawMessage) bool {
		var other struct{ ID string }
		return json.Unmarshal(raw, &other) == nil && other.ID == id
	})
	switch {
	case ours < 0:
		policy.Rules = append(policy.Rules, json.RawMessage(rule))
	case sameJSON(policy.Rules[ours], []byte(rule)):
		return "already set", nil
	default:
		policy.Rules[ours] = json.RawMessage(rule)
	}
	body, err := json.Marshal(policy)
	if err == nil {
		_, err = r.api.Raw(ctx, http.MethodPut, path, body, nil)
	}
	return "set", err
}

func sameJSON(a, b []byte) bool {
	var first, second any
	return json.Unmarshal(a, &first) == nil && json.Unmarshal(b, &second) == nil && reflect.DeepEqual(first, second)
}
