package library

import (
	"net/url"
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/picdock/picdock/storage/db"
)

// longestKey keeps a key within an index entry, although folding can make a text many times longer.
const longestKey = 500

// plainLetters spells the letters whose accent or ligature Unicode does not take apart.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe")

// searchKey is the form in which texts are compared: without case or accents. It keeps the
// marks of scripts such as Devanagari and kana, where they make another letter.
func searchKey(text string) string {
	bare := strings.Map(func(r rune) rune {
		if r >= '\u0300' && r <= '\u036f' {
			return -1
		}
		return r
	}, norm.NFD.String(db.Fold(text)))
	return plainLetters.Replace(norm.NFC.String(bare))
}

// labelKey is the searchKey of a tag or a category.
func labelKey(label string) string {
	key := []rune(searchKey(label))
	if len(key) == 0 {
		return label
	}
	return string(key[:min(len(key), longestKey)])
}

func tagKeys(tags []string) []string {
	keys := make([]string, len(tags))
	for i, tag := range tags {
		keys[i] = labelKey(tag)
	}
	return db.DistinctTags(keys)
}

// searchText is all that a search's words are looked for in.
func searchText(d Details, sourceURL string) string {
	parts := append([]string{d.Name, d.Introduction, d.Category, d.ExternalID, d.Creator}, d.Tags...)
	if source, err := url.Parse(sourceURL); err == nil && !strings.Contains(d.Name, path.Base(source.Path)) {
		parts = append(parts, db.CleanText(strings.Trim(path.Base(source.Path), "./")))
	}
	folded := db.Fold(strings.Join(parts, "\n"))
	text := []string{searchKey(folded)}
	if text[0] != folded {
		// A front of an older release looks for words with their accents.
		for word := range strings.FieldsSeq(folded) {
			if searchKey(word) != word {
				text = append(text, word)
			}
		}
	}
	return strings.Join(text, "\n")
}
