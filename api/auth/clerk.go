package auth

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/picdock/picdock/api/internal/web"
)

const (
	clerkTimeout = 5 * time.Second
	// clerkMemory is how long Clerk's yes is believed, and so how long a key
	// outlives its revocation. Clerk limits and bills verifications.
	clerkMemory = 10 * time.Second
)

var errClerkDown = web.Unavailable.Errorf("Clerk could not verify the API key. Please retry.")

// clerk verifies organizations' API keys.
type clerk struct {
	verifyURL string
	secret    string
	client    *http.Client
	asking    singleflight.Group

	mu       sync.Mutex
	verified map[[sha256.Size]byte]clerkKey
}

// clerkKey is Clerk's account of a key.
type clerkKey struct {
	ID         string `json:"id"`
	Subject    string `json:"subject"`
	Revoked    bool   `json:"revoked"`
	Expired    bool   `json:"expired"`
	Expiration *int64 `json:"expiration"` // Unix milliseconds

	verifiedAt time.Time
}

func (k clerkKey) believable() bool {
	return time.Since(k.verifiedAt) < clerkMemory && (k.Expiration == nil || time.Now().UnixMilli() < *k.Expiration)
}

func newClerk(apiURL, secret string) *clerk {
	return &clerk{
		verifyURL: strings.TrimSuffix(apiURL, "/v1") + "/v1/api_keys/verify",
		secret:    secret,
		verified:  map[[sha256.Size]byte]clerkKey{},
		client: &http.Client{
			Timeout:       clerkTimeout,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

func (c *clerk) remembered(token string) (clerkKey, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := c.verified[sha256.Sum256([]byte(token))]
	return key, key.believable()
}

func (c *clerk) remember(token string, key clerkKey) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.verified, func(_ [sha256.Size]byte, old clerkKey) bool { return !old.believable() })
	c.verified[sha256.Sum256([]byte(token))] = key
}

// verify refuses a key only on Clerk's word. With no clear answer it returns errClerkDown.
func (c *clerk) verify(token string) (clerkKey, error) {
	answer, err, _ := c.asking.Do(token, func() (any, error) { return c.ask(token) })
	key := answer.(clerkKey)
	switch {
	case errors.Is(err, errBadBusinessKey):
		return clerkKey{}, err
	case err != nil:
		return clerkKey{}, fmt.Errorf("%w (%w)", errClerkDown, err)
	case key.Revoked || key.Expired || !key.believable():
		return clerkKey{}, errBadBusinessKey
	case !strings.HasPrefix(key.Subject, "org_"):
		return clerkKey{}, web.Unauthorized.Errorf("Expected a Clerk organization's API key, not a user's or a machine's.")
	}
	c.remember(token, key)
	return key, nil
}

// ask takes no caller's context, since other callers may be waiting for its answer.
func (c *clerk) ask(token string) (key clerkKey, err error) {
	body, err := json.Marshal(struct {
		Secret string `json:"secret"`
	}{token})
	if err != nil {
		return key, err
	}
	request, err := http.NewRequest(http.MethodPost, c.verifyURL, bytes.NewReader(body))
	if err != nil {
		return key, err
	}
	request.Header.Set("Authorization", "Bearer "+c.secret)
	request.Header.Set("Content-Type", "application/json")
	response, err := c.client.Do(request)
	if err != nil {
		return key, err
	}
	defer response.Body.Close()

	switch response.StatusCode {
	case http.StatusOK:
	case http.StatusBadRequest, http.StatusNotFound:
		return key, errBadBusinessKey
	case http.StatusUnauthorized, http.StatusForbidden:
		return key, errors.New("CLERK_SECRET_KEY was refused")
	default:
		return key, fmt.Errorf("the answer was %d", response.StatusCode)
	}
	if json.NewDecoder(io.LimitReader(response.Body, web.MaxBody)).Decode(&key) != nil || key.ID == "" || key.Subject == "" {
		return key, errors.New("the answer describes no key")
	}
	key.verifiedAt = time.Now()
	return key, nil
}
