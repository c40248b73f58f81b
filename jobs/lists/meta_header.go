package lists

import "slices"

// MetaHeader adds to a CSV header a column for each key of meta, named meta.key if its own name is taken.
func MetaHeader(header, keys []string) []string {
	header = slices.Clone(header)
	for _, key := range keys {
		name := key
		for slices.Contains(header, SafeCell(name)) || name != key && slices.Contains(keys, name) {
			name = "meta." + name
		}
		header = append(header, SafeCell(name))
	}
	return header
}
