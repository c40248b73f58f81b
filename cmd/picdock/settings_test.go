package main

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var requiredSettings = map[string]string{"DATABASE_URL": "postgres://db", "PICDOCK_BUCKET": "file:///b", "PICDOCK_SECRET": "sixteen characters"}

// settingsWith reads the required settings and these, and returns the names that were asked for.
func settingsWith(given map[string]string) (s settings, asked []string, err error) {
	all := maps.Clone(requiredSettings)
	maps.Copy(all, given)
	env := &environment{getenv: func(name string) string {
		asked = append(asked, name)
		return all[name]
	}}
	s = readSettings(env)
	return s, asked, env.err()
}

func TestTheManualsTableOfSettingsIsTrue(t *testing.T) {
	manual, err := os.ReadFile("../../docs/settings.md")
	require.NoError(t, err)
	table, _, _ := strings.Cut(string(manual), "## Other variables")
	defaults, asked, err := settingsWith(nil)
	require.NoError(t, err)

	var documented []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\| (?:`([^`]+)`|(\\w+))").FindAllStringSubmatch(table, -1) {
		name, fallback, word := row[1], row[2], row[3]
		documented = append(documented, name)
		explicit, _, err := settingsWith(map[string]string{name: fallback})
		assert.Equal(t, word == "required", err != nil, name)
		if err == nil {
			assert.Equal(t, defaults, explicit, "the default of %s", name)
		}
	}
	require.ElementsMatch(t, slices.Compact(slices.Sorted(slices.Values(asked))), documented)
}

func TestEveryBadSettingIsNamedAtOnceAndNotRepeated(t *testing.T) {
	bad := map[string]string{"PICDOCK_SECRET": "hunter2"}
	for _, name := range []string{
		"PORT", "PICDOCK_ADDR", "PICDOCK_URL", "PICDOCK_ALLOW_NETS", "PICDOCK_FETCH_TIMEOUT", "PICDOCK_MAX_BYTES", "PICDOCK_MAX_PIXELS",
		"PICDOCK_DECODE_MEMORY", "PICDOCK_EXPIRY_CRON", "PICDOCK_PRICE_USD", "PICDOCK_SIGNUP", "PICDOCK_POOLED", "PICDOCK_LOG_LEVEL",
	} {
		bad[name] = "hunter2"
	}
	_, _, err := settingsWith(bad)
	for name := range bad {
		assert.ErrorContains(t, err, name+" should ")
	}
	assert.NotContains(t, err.Error(), "hunter2")
}

func TestSizesTakeUnits(t *testing.T) {
	for text, want := range map[string]int64{"1048576": 1 << 20, "1GiB": 1 << 30, "1 GiB": 1 << 30, "5MB": 5e6, "0": 0, "9999999999GiB": 0} {
		got, err := parseBytes(text)
		assert.Equal(t, want, got, text)
		assert.Equal(t, want == 0, err != nil, text)
	}
}
