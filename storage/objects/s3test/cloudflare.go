package s3test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

const (
	accountID = "023e105f4ecef8ad9ca31a8372d0c353"

	// newBucketLifecycle is the rule that R2 gives every new bucket.
	newBucketLifecycle = `{"rules":[{"id":"Default Multipart Abort Rule","enabled":true,"conditions":{},
		"abortMultipartUploadsTransition":{"condition":{"type":"Age","maxAge":604800}}}]}`
)

// Token describes the one API token that a fake Cloudflare knows.
type Token struct {
	OfUser      bool // instead of the account
	Expired     bool
	ObjectsOnly bool // may not see or change buckets
}

// Cloudflare plays the calls of Cloudflare's REST API that picdock makes, after
// its API reference. The buckets that it creates are a Server's.
type Cloudflare struct {
	// URL is the value for PICDOCK_BUCKET. That bucket does not exist yet.
	URL string
	// Env holds the CLOUDFLARE_* variables that go with it.
	Env Env

	token Token
	dir   string

	mu             sync.Mutex
	calls          []string
	policies       map[string]string // by "cors" and "lifecycle"
	purged         []string
	purgesToRefuse int
}

// Cloudflare starts a fake API in front of s.
func (s *Server) Cloudflare(token Token) *Cloudflare {
	c := &Cloudflare{URL: "r2://photos?endpoint=http://" + s.addr, token: token, dir: s.dir, policies: map[string]string{}}
	const buckets = "/client/v4/accounts/" + accountID + "/r2/buckets"
	mux := http.NewServeMux()
	mux.Handle("GET /client/v4/accounts/"+accountID+"/tokens/verify", c.handle(c.verify(false)))
	mux.Handle("GET /client/v4/user/tokens/verify", c.handle(c.verify(true)))
	mux.Handle("POST "+buckets, c.handle(c.createBucket))
	mux.Handle("GET "+buckets+"/{bucket}", c.handle(c.getBucket))
	mux.Handle("GET "+buckets+"/{bucket}/{policy}", c.handle(c.getPolicy))
	mux.Handle("PUT "+buckets+"/{bucket}/{policy}", c.handle(c.putPolicy))
	mux.Handle("POST /client/v4/zones/"+ZoneID+"/purge_cache", c.handle(c.purge))
	api := httptest.NewServer(mux)
	s.t.Cleanup(api.Close)
	c.Env = Env{"CLOUDFLARE_ACCOUNT_ID=" + accountID, "CLOUDFLARE_API_TOKEN=" + tokenValue, "CLOUDFLARE_BASE_URL=" + api.URL + "/client/v4"}
	return c
}

// Calls lists the requests so far, each as "METHOD last-part-of-the-path".
func (c *Cloudflare) Calls() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.calls)
}

// Policy is the JSON last put as "cors" or "lifecycle".
func (c *Cloudflare) Policy(name string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.policies[name]
}

// answer is a result, or with a status a refusal.
type answer struct {
	status, code int
	text         string
}

var (
	invalidToken = answer{http.StatusUnauthorized, 1000, "Invalid API Token"}
	forbidden    = answer{http.StatusForbidden, 10000, "Authentication error"}
	malformed    = answer{http.StatusBadRequest, 10040, "The JSON you provided was not well formed."}
	noSuchBucket = answer{http.StatusNotFound, 10006, "The specified bucket does not exist."}
	bucketExists = answer{http.StatusConflict, 10004, "The bucket you tried to create already exists, and you own it."}
	noSuchCORS   = answer{http.StatusNotFound, 10059, "The CORS configuration does not exist."}
)

func (c *Cloudflare) handle(call func(*http.Request) answer) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c.mu.Lock()
		defer c.mu.Unlock()
		action := filepath.Base(r.URL.Path)
		c.calls = append(c.calls, r.Method+" "+action)
		var a answer
		switch _, err := os.Stat(filepath.Join(c.dir, r.PathValue("bucket"))); {
		case r.Header.Get("Authorization") != "Bearer "+tokenValue:
			a = invalidToken
		case c.token.ObjectsOnly && action != "verify":
			a = forbidden
		case err != nil:
			a = noSuchBucket
		default:
			a = call(r)
		}
		w.Header().Set("Content-Type", "application/json")
		if a.status == 0 {
			fmt.Fprintf(w, `{"success":true,"errors":[],"messages":[],"result":%s}`, a.text)
			return
		}
		w.WriteHeader(a.status)
		fmt.Fprintf(w, `{"success":false,"errors":[{"code":%d,"message":%q}],"messages":[],"result":null}`, a.code, a.text)
	}
}

func (c *Cloudflare) verify(ofUser bool) func(*http.Request) answer {
	return func(*http.Request) answer {
		if ofUser != c.token.OfUser {
			return invalidToken
		}
		status := "active"
		if c.token.Expired {
			status = "expired"
		}
		return answer{text: fmt.Sprintf(`{"id":%q,"status":%q}`, tokenID, status)}
	}
}

func (c *Cloudflare) createBucket(r *http.Request) answer {
	var bucket struct{ Name, LocationHint string }
	if json.NewDecoder(r.Body).Decode(&bucket) != nil || !slices.Contains([]string{"", "apac", "eeur", "enam", "weur", "wnam", "oc"}, bucket.LocationHint) {
		return malformed
	}
	if os.Mkdir(filepath.Join(c.dir, bucket.Name), 0o750) != nil {
		return bucketExists
	}
	c.policies["lifecycle"] = newBucketLifecycle
	r.SetPathValue("bucket", bucket.Name)
	return c.getBucket(r)
}

func (c *Cloudflare) getBucket(r *http.Request) answer {
	return answer{text: fmt.Sprintf(`{"name":%q,"creation_date":"2026-01-01T00:00:00.000Z","storage_class":"Standard"}`, r.PathValue("bucket"))}
}

func (c *Cloudflare) getPolicy(r *http.Request) answer {
	if policy, ok := c.policies[r.PathValue("policy")]; ok {
		return answer{text: policy}
	}
	return noSuchCORS
}

// putPolicy insists on the fields that the reference marks as required.
func (c *Cloudflare) putPolicy(r *http.Request) answer {
	var policy struct {
		Rules []struct {
			ID         string
			Enabled    *bool
			Conditions *struct{ Prefix string }
			Allowed    struct{ Methods, Origins []string }
		}
	}
	body, _ := io.ReadAll(r.Body)
	if json.Unmarshal(body, &policy) != nil {
		return malformed
	}
	name := r.PathValue("policy")
	for _, rule := range policy.Rules {
		cors := name == "cors" && len(rule.Allowed.Methods) > 0 && len(rule.Allowed.Origins) > 0
		lifecycle := name == "lifecycle" && rule.ID != "" && rule.Enabled != nil && rule.Conditions != nil
		if !cors && !lifecycle {
			return malformed
		}
	}
	c.policies[name] = string(body)
	return answer{text: "{}"}
}
