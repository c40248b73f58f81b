package main

import (
	"slices"
	"strings"
)

// otherVariables are read by the client commands, dev and the tests.
var otherVariables = []string{"PICDOCK_API_KEY", "PICDOCK_ADMIN_EMAIL", "PICDOCK_ADMIN_PASSWORD", "PICDOCK_CORPUS"}

// stray is a PICDOCK_ variable that nothing reads.
type stray struct {
	name  string
	meant string // the setting that it resembles, if any
}

func (s stray) Error() string {
	if s.meant == "" {
		return s.name + " is not a setting"
	}
	return s.name + " is not a setting; did you mean " + s.meant + "?"
}

// findStrays looks through a list of NAME=value.
func findStrays(variables, settings []string) []stray {
	known := slices.Concat(settings, otherVariables)
	var strays []stray
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		short, ours := strings.CutPrefix(strings.ToUpper(name), "PICDOCK_")
		// Kubernetes sets these for each Service whose name starts with picdock.
		injected := strings.Contains(name, "_SERVICE_") || strings.Contains(name, "_TCP") || strings.HasPrefix(value, "tcp://")
		if !ours || injected || value == "" || slices.Contains(known, name) {
			continue
		}
		found, least := stray{name: name}, 3
		for _, setting := range known {
			if edits := editsBetween(short, strings.TrimPrefix(setting, "PICDOCK_")); edits < least && edits <= len(short)/3 {
				found.meant, least = setting, edits
			}
		}
		strays = append(strays, found)
	}
	return strays
}

// editsBetween counts the letters to add, drop or change to make a into b.
func editsBetween(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
