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
	longestExternalID   = 255
	longestCredit       = 1000 // a creator or a license
	longestURL          = 8192
	maxTags             = library.MaxTags
)

// commonFields are the details that a batch can give to all its pictures.
type commonFields struct {
	Introduction string  `json:"introduction"`
	Category     string  `json:"category"`
	Tags         tagList `json:"tags"`
}

// detailFields are the fields that every way of describing one picture shares.
type detailFields struct {
	commonFields
	ExternalID cell            `json:"externalId"`
	Creator    cell            `json:"creator"`
	License    cell            `json:"license"`
	SourcePage cell            `json:"sourcePage"`
	Meta       map[string]cell `json:"meta"`
}

// details checks the fields, along with a name.
func (f detailFields) details(name string) (library.Details, error) {
	details := library.Details{
		Name: name, Introduction: f.Introduction, Category: f.Category, Tags: f.Tags, Meta: readMeta(f.Meta),
		ExternalID: string(f.ExternalID), Creator: string(f.Creator), License: string(f.License), SourcePage: string(f.SourcePage),
	}
	return details, checkDetails(details)
}

func checkDetails(d library.Details) error {
	if d.MetaBytes() > library.MaxMetaBytes {
		return web.Invalid.Errorf("meta is over the limit of %d KiB", library.MaxMetaBytes>>10)
	}
	for key, value := range d.Meta {
		if err := web.CheckText("meta", key+value, library.MaxMetaBytes); err != nil {
			return err
		}
	}
	return cmp.Or(
		web.CheckText("name", d.Name, longestName),
		web.CheckText("introduction", d.Introduction, longestIntroduction),
		web.CheckText("category", d.Category, longestCategory),
		web.CheckText("externalId", d.ExternalID, longestExternalID),
		web.CheckText("creator", d.Creator, longestCredit),
		web.CheckText("license", d.License, longestCredit),
		web.CheckText("sourcePage", d.SourcePage, longestURL),
	)
}

func readMeta(cells map[string]cell) map[string]string {
	if len(cells) == 0 {
		return nil
	}
	meta := make(map[string]string, len(cells))
	for key, value := range cells {
		meta[key] = string(value)
	}
	return meta
}

// cell is text from a caller's own data. A number or any other value is kept as it was written.
type cell string

func (c *cell) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || string(data) == "null" {
		return json.Unmarshal(data, (*string)(c))
	}
	*c = cell(data)
	return nil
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
