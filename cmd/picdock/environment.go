package main

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// environment reads settings, and gathers every problem so that one run names them all.
type environment struct {
	getenv   func(string) string
	problems []error
	names    []string          // of the settings read so far
	digests  map[string]string // of those among them that processes should agree on
}

// required is the fallback of a setting that has none.
const required = "(required)"

// read parses one setting. A parser's error says what the value should be, and
// never repeats it, since it may be a secret.
func read[T any](env *environment, name, fallback string, parse func(string) (T, error)) T {
	var value T
	text := strings.TrimSpace(env.getenv(name))
	if text == "" {
		text = fallback
	}
	var err error
	switch text {
	case "":
	case required:
		err = errors.New("is not set")
	default:
		value, err = parse(text)
	}
	if err != nil {
		env.problems = append(env.problems, fmt.Errorf("%s %w", name, err))
	}
	env.names = append(env.names, name)
	if !slices.Contains(ownSettings, name) {
		if env.digests == nil {
			env.digests = map[string]string{}
		}
		env.digests[name] = digest(name, text, value)
	}
	return value
}

func (env *environment) err() error {
	if len(env.problems) == 0 {
		return nil
	}
	return usageError{errors.Join(env.problems...)}
}

func parseText(text string) (string, error) { return text, nil }

func parseBool(text string) (bool, error) {
	value, err := strconv.ParseBool(text)
	if err != nil {
		return false, errors.New("should be true or false")
	}
	return value, nil
}

func parseCount(text string) (int64, error) {
	count, err := strconv.ParseInt(text, 10, 64)
	if err != nil || count < 1 {
		return 0, errors.New("should be a whole number above zero")
	}
	return count, nil
}

func parseBytes(text string) (int64, error) {
	unit := int64(1)
	for suffix, size := range map[string]int64{"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "KB": 1e3, "MB": 1e6, "GB": 1e9} {
		if number, ok := strings.CutSuffix(text, suffix); ok {
			text, unit = strings.TrimSpace(number), size
			break
		}
	}
	count, err := parseCount(text)
	if err != nil || count > math.MaxInt64/2/unit {
		return 0, errors.New("should be a number of bytes, such as 104857600 or 100MiB")
	}
	return count * unit, nil
}

func parseDuration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 {
		return 0, errors.New("should be a duration, in s, m or h, such as 15s or 720h")
	}
	return duration, nil
}

// parseNets reads CIDRs and single addresses, separated by commas or spaces.
func parseNets(text string) ([]netip.Prefix, error) {
	var nets []netip.Prefix
	for field := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		if addr, err := netip.ParseAddr(field); err == nil {
			field = fmt.Sprintf("%s/%d", addr, addr.BitLen())
		}
		prefix, err := netip.ParsePrefix(field)
		if err != nil {
			return nil, errors.New("should be CIDRs, such as 10.1.0.0/16,192.168.0.7/32")
		}
		nets = append(nets, prefix.Masked())
	}
	return nets, nil
}

func parseBaseURL(text string) (string, error) {
	base, err := url.Parse(text)
	if err != nil || base.Host == "" || base.RawQuery != "" || base.Fragment != "" || (base.Scheme != "http" && base.Scheme != "https") {
		return "", errors.New("should be an address such as https://pictures.example.com")
	}
	return strings.TrimRight(base.String(), "/"), nil
}
