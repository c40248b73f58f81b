package consent

import (
	"cmp"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/consent"
)

const (
	longestReason = 1000
	longestURL    = 8 << 10
	defaultHours  = 72
	mostHours     = 720
)

// requestFields are the body of a new request.
type requestFields struct {
	ReferenceID   string   `json:"reference_id"`
	CustomerName  string   `json:"customer_name"`
	CustomerEmail string   `json:"customer_email"`
	Reason        string   `json:"request_reason"`
	RedirectURL   string   `json:"redirect_url"`
	WebhookURL    string   `json:"webhook_url"`
	Hours         *float64 `json:"expires_in_hours"` // some clients write 24 as 24.0
}

// ReadRequest reads the body of a new request: its terms, and how long it waits for an answer.
func ReadRequest(r *http.Request) (consent.RequestTerms, time.Duration, error) {
	body, decodeErr := web.Decode[requestFields](r)
	terms, termsErr := body.terms()
	lifetime, lifetimeErr := body.lifetime()
	return terms, lifetime, cmp.Or(decodeErr, termsErr, lifetimeErr)
}

func (f requestFields) terms() (consent.RequestTerms, error) {
	terms := consent.RequestTerms{
		ReferenceID: f.ReferenceID, CustomerName: f.CustomerName, CustomerEmail: f.CustomerEmail, Reason: f.Reason,
		RedirectURL: strings.TrimSpace(f.RedirectURL), WebhookURL: strings.TrimSpace(f.WebhookURL),
	}
	return terms, cmp.Or(
		web.CheckText("reference_id", terms.ReferenceID, longestName),
		web.CheckText("customer_name", terms.CustomerName, longestName),
		web.CheckText("customer_email", terms.CustomerEmail, longestName),
		web.CheckText("request_reason", terms.Reason, longestReason),
		web.CheckText("redirect_url", terms.RedirectURL, longestURL),
		web.CheckText("webhook_url", terms.WebhookURL, longestURL),
		checkRedirectURL(terms.RedirectURL),
		web.CheckWebhookURL("webhook_url", terms.WebhookURL),
	)
}

func (f requestFields) lifetime() (time.Duration, error) {
	hours := *cmp.Or(f.Hours, new(float64(defaultHours)))
	if hours < 1 || hours > mostHours || hours != math.Trunc(hours) {
		return 0, web.Invalid.Errorf("expires_in_hours should be a whole number from 1 to %d", mostHours)
	}
	return time.Duration(hours) * time.Hour, nil
}

func checkRedirectURL(text string) error {
	if text == "" {
		return nil
	}
	parsed, err := url.Parse(text)
	if err != nil || parsed.Hostname() == "" || (parsed.Scheme != "http" && parsed.Scheme != "https") {
		return web.Invalid.Errorf("redirect_url should be an http:// or https:// address")
	}
	return nil
}

// returnURL is where the customer goes after answering, or "" if nowhere. The
// business's own query stays as it was written, since it may be signed.
func returnURL(request consent.Request) string {
	target, err := url.Parse(request.RedirectURL)
	if err != nil || request.RedirectURL == "" || request.Status.Unanswered() {
		return ""
	}
	query := slices.DeleteFunc(strings.Split(target.RawQuery, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return pair == "" || name == "request_id" || name == "status"
	})
	target.RawQuery = strings.Join(append(query, "request_id="+request.ID.String(), "status="+string(request.Status)), "&")
	return target.String()
}
