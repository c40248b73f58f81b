package db

import (
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// CleanText makes text from outside fit for Postgres, which refuses NUL and bad UTF-8.
func CleanText(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "")
}

// Fold gives text the form that search compares, the same whatever its case and
// however its accents are encoded.
func Fold(text string) string { return cases.Fold().String(norm.NFKC.String(text)) }

// DistinctTags drops empty and repeated tags, keeps their order, and is never nil.
func DistinctTags(tags []string) []string {
	kept := make([]string, 0, len(tags))
	for _, tag := range tags {
		if tag != "" && !slices.Contains(kept, tag) {
			kept = append(kept, tag)
		}
	}
	return kept
}
