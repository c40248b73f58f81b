package fetch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

// These follow RFC 9309.
const (
	robotName          = "picdock"
	maxRobotsBytes     = 500 << 10
	maxRobotsRedirects = 5

	robotsLifetime   = time.Hour
	robotsCacheBytes = 16 << 20
)

var errEnoughRobots = errors.New("the rest of robots.txt is ignored")

// checkRobots returns an *Error unless u's robots.txt lets picdock ask for it.
func (t *try) checkRobots(ctx context.Context, u *URL) error {
	rules, err := t.robots.getOrLoad(ctx, u.origin(), func(ctx context.Context) (robotRules, error) {
		// The rules serve every batch, so they are asked for with nobody's headers or password.
		file := &URL{scheme: u.scheme, hostname: u.hostname, port: u.port, path: "/robots.txt"}
		own, limited, cancel := t.newTry(ctx, Request{URL: file, Try: t.Try})
		defer cancel()
		text, err := own.readRobots(limited, file)
		if err != nil {
			return nil, err
		}
		rules := parseRobots(text)
		t.robots.put(u.origin(), rules, rules.bytes(), robotsLifetime)
		return rules, nil
	})
	if err == nil && !rules.allow(u.path+u.query) {
		return final(codeOptedOut, "the robots.txt of %s forbids this URL", u.authority()).shows(HostNotAsked)
	}
	return err
}

// readRobots gives "" if the host has no robots.txt. While the host cannot say,
// nothing may be fetched, so that is an error.
func (t *try) readRobots(ctx context.Context, u *URL) (string, error) {
	for range maxRobotsRedirects + 1 {
		a, err := t.send(ctx, u, nil)
		if err != nil {
			return "", err
		}
		if a.StatusCode/100 == 2 {
			return t.readRobotsBody(a)
		}
		a.discard()
		if refusal := statusError(u, a.Response); refusal.Transient {
			refusal.Code, refusal.Message = codeOptedOut, "robots.txt could not be read, which forbids all: "+refusal.Message
			return "", refusal
		}
		if u, _ = u.resolve(a.location()); u == nil || a.location() == "" {
			break
		}
	}
	return "", nil
}

func (t *try) readRobotsBody(a *answer) (string, error) {
	var text robotsText
	unlimited := *t.Client
	unlimited.maxBytes = 1 << 40 // text sets the limit, and MaxBytes is for pictures
	_, fault, err := (&try{Client: &unlimited}).copyBody(&text, a, 0)
	if errors.Is(err, errEnoughRobots) {
		return string(text[:bytes.LastIndexAny(text, "\r\n")+1]), nil
	}
	if fault != nil {
		return "", t.blame(a.ctx, a.url, fault)
	}
	return string(text), err
}

// robotsText collects a file's first maxRobotsBytes.
type robotsText []byte

func (text *robotsText) Write(p []byte) (int, error) {
	n := min(len(p), maxRobotsBytes-len(*text))
	if *text = append(*text, p[:n]...); n < len(p) {
		return n, errEnoughRobots
	}
	return n, nil
}

type robotRule struct {
	pattern string
	allow   bool
}

type robotRules []robotRule

// parseRobots gives the rules of all groups that name picdock, or else of all
// groups for "*".
func parseRobots(text string) robotRules {
	var ours, general robotRules
	var named, forUs, forAll, inRules bool
	for line := range strings.FieldsFuncSeq(strings.TrimPrefix(text, "\uFEFF"), func(r rune) bool { return r == '\n' || r == '\r' }) {
		line, _, _ = strings.Cut(line, "#")
		key, value, _ := strings.Cut(line, ":")
		key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
		switch key {
		case "user-agent":
			if inRules {
				forUs, forAll, inRules = false, false, false
			}
			agent, _ := cutBefore(value, "/ \t")
			forUs, forAll = forUs || strings.EqualFold(agent, robotName), forAll || agent == "*"
			named = named || forUs
		case "allow", "disallow":
			if inRules = true; value == "" {
				continue
			}
			rule := robotRule{strings.Clone(comparablePath(value)), key == "allow"}
			if forUs {
				ours = append(ours, rule)
			} else if forAll {
				general = append(general, rule)
			}
		}
	}
	if named {
		return ours
	}
	return general
}

func (rules robotRules) bytes() int {
	total := 0
	for _, rule := range rules {
		total += len(rule.pattern) + 32
	}
	return total
}

// allow lets the longest rule that matches decide, and Allow on a tie.
func (rules robotRules) allow(target string) bool {
	target = comparablePath(target)
	best := robotRule{allow: true}
	for _, rule := range rules {
		longer := len(rule.pattern) > len(best.pattern) || len(rule.pattern) == len(best.pattern) && rule.allow
		if longer && rule.matches(target) {
			best = rule
		}
	}
	return best.allow
}

// matches reads "*" as any text, and a last "$" as the end.
func (r robotRule) matches(target string) bool {
	pattern, anchored := strings.CutSuffix(r.pattern, "$")
	piece, pattern, more := strings.Cut(pattern, "*")
	target, ok := strings.CutPrefix(target, piece)
	for ok && more {
		if piece, pattern, more = strings.Cut(pattern, "*"); !more && anchored {
			return strings.HasSuffix(target, piece)
		}
		_, target, ok = strings.Cut(target, piece)
	}
	return ok && (!anchored || target == "")
}

// comparablePath gives one spelling of a path: what needs no escape has none,
// and the other escapes are in upper case.
func comparablePath(path string) string {
	if path = escapePath(path); !strings.Contains(path, "%") {
		return path
	}
	var out []byte
	for i := 0; i < len(path); i++ {
		c, escaped := escapedByte(path[i:])
		switch {
		case !escaped:
			out = append(out, path[i])
			continue
		case 'a' <= c|0x20 && c|0x20 <= 'z', '0' <= c && c <= '9', strings.IndexByte("-._~", c) >= 0:
			out = append(out, c)
		default:
			out = fmt.Appendf(out, "%%%02X", c)
		}
		i += 2
	}
	return string(out)
}

var (
	optOuts = []string{"noai", "noimageai", "noindex", "noimageindex", "none"}
	// valuedDirectives have a colon, as an agent's name has.
	valuedDirectives = []string{"max-image-preview", "max-snippet", "max-video-preview", "unavailable_after"}
)

// optsOut tells whether an X-Robots-Tag for all agents, or for picdock, asks not
// to collect the file.
func optsOut(header http.Header) bool {
	for _, tag := range header.Values("X-Robots-Tag") {
		forUs := true
		for directive := range strings.SplitSeq(strings.ToLower(tag), ",") {
			if agent, rest, ok := strings.Cut(strings.TrimSpace(directive), ":"); ok {
				if agent = strings.TrimSpace(agent); slices.Contains(valuedDirectives, agent) || strings.Contains(agent, " ") {
					continue // a value, or the rest of a date
				}
				forUs, directive = agent == robotName || agent == "*", rest
			}
			if forUs && slices.ContainsFunc(strings.Fields(directive), func(word string) bool { return slices.Contains(optOuts, word) }) {
				return true
			}
		}
	}
	return false
}
