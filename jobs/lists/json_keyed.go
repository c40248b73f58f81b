package lists

import (
	"bytes"
	"strconv"

	"github.com/tidwall/gjson"
)

// keyedMembers gives the members of an object that is itself the list: several objects that all
// start with the same key. Sizes of one picture, such as "large" and "small", are no list.
func keyedMembers(object gjson.Result) (keys []string, members []gjson.Result) {
	if !object.IsObject() {
		return nil, nil
	}
	for key, member := range object.ForEach {
		if !member.IsObject() || len(members) > 0 && firstKey(member) != firstKey(members[0]) {
			return nil, nil
		}
		keys, members = append(keys, key.Str), append(members, member)
	}
	if len(members) < 2 || !isRowNumber(firstKey(members[0])) && parseHeading(keys[0]).lesser+parseHeading(keys[1]).lesser > 0 {
		return nil, nil
	}
	return keys, members
}

func firstKey(object gjson.Result) string {
	for key := range object.ForEach {
		return key.Str
	}
	return ""
}

func isRowNumber(key string) bool {
	_, err := strconv.Atoi(key)
	return err == nil
}

// readKeyed reads entries under their ids, as in {"M1": {"url": ...}, "M2": {"url": ...}}.
func (j *jsonReader) readKeyed(raw []byte, keys []string, members []gjson.Result, line int) error {
	if isRowNumber(firstKey(members[0])) {
		return j.readByColumn(keys, members)
	}
	offset := 0
	for i, member := range members {
		line, offset = line+bytes.Count(raw[offset:member.Index], []byte("\n")), member.Index
		j.startRow(line)
		if err := j.addObject(member); err != nil {
			return err
		}
		j.addCell("identifier", keys[i], false)
		if err := j.table.add(j.row); err != nil {
			return err
		}
	}
	return nil
}

// readByColumn reads a table as pandas writes it: {"url": {"0": ..., "1": ...}, "caption": {"0": ..., "1": ...}}.
// An entry's line is its row.
func (j *jsonReader) readByColumn(headers []string, columns []gjson.Result) error {
	type namedValue struct {
		header string
		value  gjson.Result
	}
	var order []string
	rows := map[string][]namedValue{}
	for i, column := range columns {
		for number, value := range column.ForEach {
			if rows[number.Str] == nil {
				order = append(order, number.Str)
			}
			rows[number.Str] = append(rows[number.Str], namedValue{headers[i], value})
		}
	}
	for i, number := range order {
		j.startRow(i + 1)
		for _, cell := range rows[number] {
			j.addValue(cell.header, cell.value, 1, false)
		}
		if err := j.table.add(j.row); err != nil {
			return err
		}
	}
	return nil
}
