package pictures

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/library"
)

// The limits of a picture's details, in characters.
const (
	longestName         = 255
	longestPrefix       = longestName - len("100000")
	longestIntroduction = 4000
	longestCategory     = 255
	longestTag          = 255
	maxTags             = 50
)

// detailFields are the fields that every way of describing a picture shares.
type detailFields struct {
	Introduction string  `json:"introduction"`
	Category     string  `json:"category"`
	Tags         tagList `json:"tags"`
}

// details checks the fields, along with a name.
func (f detailFields) details(name string) (library.Details, error) {
	err := cmp.Or(
		web.CheckText("name", name, longestName),
		web.CheckText("introduction", f.Introduction, longestIntroduction),
		web.CheckText("category", f.Category, longestCategory),
	)
	return library.Details{Name: name, Introduction: f.Introduction, Category: f.Category, Tags: f.Tags}, err
}

// tagList is a list of tags, checked as it is read.
type tagList []string

func (t *tagList) UnmarshalJSON(data []byte) error {
	tags, err := decodeList[string](data, "tags", maxTags)
	for i, tag := range tags {
		tags[i] = strings.TrimSpace(tag)
		err = cmp.Or(err, web.CheckText("each of tags", tag, longestTag))
	}
	*t = tags
	return err
}

// decodeList stops at the limit, so that a list far past it takes no memory.
func decodeList[T any](data []byte, field string, limit int) ([]T, error) {
	if len(data) == 0 || string(data) == "null" {
		return nil, nil
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	if start, _ := decoder.Token(); start != json.Delim('[') {
		return nil, web.Invalid.Errorf("%s should be a list", field)
	}
	list := []T{}
	for decoder.More() {
		if len(list) == limit {
			return nil, web.Invalid.Errorf("%s is over the limit of %d entries", field, limit)
		}
		var entry T
		if err := decoder.Decode(&entry); err != nil {
			return nil, web.InEntry(field, len(list), err)
		}
		list = append(list, entry)
	}
	return list, nil
}
