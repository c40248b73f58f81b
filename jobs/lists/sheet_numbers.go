package lists

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// numberFormat is as much of a cell's format as changes what its number means.
type numberFormat struct {
	date   bool
	digits int // it is padded with zeros to so many, as an article number may be
}

// formatLiterals are the parts of a format that are shown as they are, or name a colour or a locale.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func (b *workbook) readFormats(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	if err := b.decode(part, &styles); err != nil {
		return err
	}
	byID := map[int]numberFormat{}
	for _, builtIn := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}} {
		for id := builtIn[0]; id <= builtIn[1]; id++ {
			byID[id] = numberFormat{date: true}
		}
	}
	for _, custom := range styles.Custom {
		parsed := numberFormat{date: strings.ContainsAny(formatLiterals.ReplaceAllString(custom.Code, ""), "ymdhYMDH")}
		if strings.Trim(custom.Code, "0") == "" {
			parsed.digits = min(len(custom.Code), longestLabel)
		}
		byID[custom.ID] = parsed
	}
	for _, style := range styles.Cells {
		b.formats = append(b.formats, byID[style.ID])
	}
	return nil
}

// formatNumber writes a date as ISO 8601, and a number with the 15 digits that a spreadsheet shows.
func (b *workbook) formatNumber(value string, style int) string {
	number, err := strconv.ParseFloat(value, 64)
	if err != nil {
		return value
	}
	var format numberFormat
	if style >= 0 && style < len(b.formats) {
		format = b.formats[style]
	}
	const lastDay = 2958465 // 31 December 9999
	if format.date && number >= 0 && number <= lastDay {
		return formatDate(number, b.in1904)
	}
	if strings.ContainsAny(value, ".eE") && math.Abs(number) < 1e21 {
		number, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'g', 15, 64), 64)
		value = strconv.FormatFloat(number, 'f', -1, 64)
	}
	if number >= 0 && !strings.Contains(value, ".") {
		value = strings.Repeat("0", max(0, format.digits-len(value))) + value
	}
	return value
}

func formatDate(days float64, in1904 bool) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if in1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	moment := time.Unix(epoch.Unix()+int64(math.Round(days*24*60*60)), 0).UTC()
	switch {
	case days < 1:
		return moment.Format(time.TimeOnly)
	case days == math.Trunc(days):
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.DateTime)
}
