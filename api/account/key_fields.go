package account

import (
	"encoding/json"
	"net/netip"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

const (
	longestName        = 255
	longestDescription = 2000
	longestList        = 1000 // of faces, models or networks
	mostDays           = 36_500
	mostRequests       = 1_000_000 // a minute
)

// optional is a field of a request that may be absent, which differs from null.
type optional[T any] struct {
	present bool
	value   T
}

// UnmarshalJSON implements json.Unmarshaler.
func (o *optional[T]) UnmarshalJSON(data []byte) error {
	o.present = true
	return json.Unmarshal(data, &o.value)
}

// set parses a field into a setting, unless it is absent. The two surfaces
// spell their fields differently, so each parser is told the name.
func set[T, Setting any](setting *Setting, name string, field optional[T], parse func(name string, value T) (Setting, error)) (err error) {
	if field.present {
		*setting, err = parse(name, field.value)
	}
	return err
}

func parseName(field, name string) (string, error) {
	name = strings.TrimSpace(name)
	if name == "" {
		return "", web.Invalid.Errorf("%s should have 1 to %d characters", field, longestName)
	}
	return name, web.CheckText(field, name, longestName)
}

func parseDescription(field, text string) (string, error) {
	return text, web.CheckText(field, text, longestDescription)
}

// parseNames keeps nil, which allows everything, apart from empty, which allows nothing.
func parseNames(field string, names []string) ([]string, error) {
	if len(names) > longestList {
		return nil, web.Invalid.Errorf("%s is over the limit of %d entries", field, longestList)
	}
	for i, name := range names {
		var err error
		if names[i], err = parseName("each of "+field, name); err != nil {
			return nil, err
		}
	}
	return names, nil
}

func parseExpiry(field string, days int) (*time.Time, error) {
	if days < 0 || days > mostDays {
		return nil, web.Invalid.Errorf("%s should be from 1 to %d, or 0 for never", field, mostDays)
	}
	if days == 0 {
		return nil, nil
	}
	return new(time.Now().UTC().AddDate(0, 0, days)), nil
}

func parseRateLimit(field string, requests int) (int, error) {
	if requests < 0 || requests > mostRequests {
		return 0, web.Invalid.Errorf("%s should be from 1 to %d, or 0 for no limit", field, mostRequests)
	}
	return requests, nil
}

func parseAllowlist(field string, entries []string) ([]netip.Prefix, error) {
	if len(entries) > longestList {
		return nil, web.Invalid.Errorf("%s is over the limit of %d entries", field, longestList)
	}
	var nets []netip.Prefix
	for _, entry := range entries {
		entry = strings.TrimSpace(entry)
		net, _ := netip.ParsePrefix(entry)
		if addr, err := netip.ParseAddr(entry); err == nil {
			net = netip.PrefixFrom(addr, addr.BitLen())
		}
		// A client's address is compared in its IPv4 form.
		if net.Addr().Is4In6() {
			net = netip.PrefixFrom(net.Addr().Unmap(), net.Bits()-96)
		}
		if !net.IsValid() {
			return nil, web.Invalid.Errorf("%s has %.60q, which is not an address or a CIDR such as 203.0.113.0/24", field, entry)
		}
		nets = append(nets, net.Masked())
	}
	return nets, nil
}

func parseDollars(field string, dollars float64) (accounts.Money, error) {
	amount, err := accounts.Dollars(dollars)
	if err != nil {
		return 0, web.Invalid.Errorf("%s %s", field, err)
	}
	return amount, nil
}

func parseCap(field string, dollars *float64) (*accounts.Money, error) {
	if dollars == nil {
		return nil, nil
	}
	amount, err := parseDollars(field, *dollars)
	return &amount, err
}

func parseFrozen(field string, frozen *bool) (bool, error) {
	if frozen == nil {
		return false, web.Invalid.Errorf("%s should be true or false", field)
	}
	return *frozen, nil
}

// timeView shows a time in UTC, to the second.
func timeView(t *time.Time) *time.Time {
	if t == nil {
		return nil
	}
	return new(t.UTC().Truncate(time.Second))
}
