package health

import "time"

// Answer is the kind of answer that a request got.
type Answer string

// The answers.
const (
	Picture    Answer = "picture"
	Answered   Answer = "answered"  // with a fault of that URL alone, such as 404
	NotAsked   Answer = "not_asked" // no request was made, as for a name that does not exist
	Throttled  Answer = "throttled" // 429, or 503 with Retry-After
	Forbidden  Answer = "forbidden"
	Challenged Answer = "challenged" // with a test for bots
	Refused    Answer = "refused"    // the connection
	Failed     Answer = "failed"     // 5xx, or no answer
)

// Cause is an answer, with the error that an item gets if it is given up for it.
type Cause struct {
	Answer     Answer `json:"answer"`
	Code       string `json:"code"`
	Message    string `json:"message"`
	HTTPStatus int    `json:"http_status,omitzero"`
}

// Outcome is how one request ended.
type Outcome struct {
	Cause
	Waiter
	Item       int64 // zero for a probe of the Good item
	Probe      bool
	Alone      bool // no other download from its host was under way when it ended
	Took       time.Duration
	RetryAfter time.Duration
	Transient  bool // another try of this URL may succeed
	Final      bool // the item wants no other try, whoever is at fault

	Tries   int    // that the item has spent before this one
	Before  Answer // Throttled or Forbidden, if that was the item's last answer
	SlowTry int    // this try's number, if a picture took longer than a first try may wait
}

// Fate is what becomes of an item after a request.
type Fate int

// The fates.
const (
	Proceed Fate = iota // it has its file
	Wait                // for its host, at no cost to it
	Retry               // alone, having spent a try
	Fail
)

// Verdict is an item's Fate, and what follows for others.
type Verdict struct {
	Fate   Fate
	After  time.Duration // until a Retry
	Spared []int64       // items that get a try back, once for each time that they are listed
}

// retries are the waits between the four tries of a URL.
var retries = []time.Duration{2 * time.Second, 8 * time.Second, 25 * time.Second}

// alone is the verdict on a URL whose host is not to blame.
func (o Outcome) alone() Verdict {
	if !o.Transient || o.Final || o.Tries >= len(retries) || o.RetryAfter > o.patience() {
		return Verdict{Fate: Fail}
	}
	return Verdict{Fate: Retry, After: max(retries[o.Tries], o.RetryAfter)}
}
