package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
)

// devEnv is dev.env: settings by name, in lines that a shell can source.
type devEnv map[string]string

var needsNoQuotes = regexp.MustCompile(`^[\w@%+=:,./?-]*$`)

const escapedQuote = `'\''`

func readDevEnv(path string) (devEnv, error) {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	env := devEnv{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		if quoted, ok := strings.CutPrefix(value, "'"); ok {
			value = strings.ReplaceAll(strings.TrimSuffix(quoted, "'"), escapedQuote, "'")
		}
		env[name] = value
	}
	return env, nil
}

// write renames the file into place, so that a reader never sees half of it.
func (env devEnv) write(path string) error {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(env)) {
		value := env[name]
		if !needsNoQuotes.MatchString(value) {
			value = "'" + strings.ReplaceAll(value, "'", escapedQuote) + "'"
		}
		fmt.Fprintf(&text, "%s=%s\n", name, value)
	}
	if err := os.WriteFile(path+".new", []byte(text.String()), 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
