package imaging

import "errors"

// readHEIFTrack makes a still of the first frame of an animation that has none of its own.
func readHEIFTrack(file []byte) (*heifFile, error) {
	const codedSizeAt, entryBytes = 24, 78 // of a visual sample entry
	for track := range boxes(findBox(file, "moov").body) {
		media := findBox(track.body, "mdia").body
		if handler := findBox(media, "hdlr").body; !track.is("trak") || !has(handler, 8, "pict") && !has(handler, 8, "vide") {
			continue
		}
		tables := findBox(findBox(media, "minf").body, "stbl").body
		descriptions := fields{rest: findBox(tables, "stsd").body}
		descriptions.bytes(8) // the version and the count
		for entry := range boxes(descriptions.rest) {
			start, length := firstSample(tables)
			if len(entry.body) < entryBytes || length == 0 {
				return nil, errBadBoxes
			}
			if start+length > len(file) {
				return nil, errCutShort
			}
			f := fields{rest: entry.body[codedSizeAt:]}
			size := newBox("ispe", be32(0), be32(f.number(2)), be32(f.number(2)))
			frame := &heifItem{kind: string(entry.name), data: file[start:][:length], properties: []box{findBox(size, "ispe")}}
			for property := range boxes(entry.body[entryBytes:]) {
				if frame.properties = append(frame.properties, property); len(frame.properties) > maxProperties {
					return nil, errBadBoxes
				}
			}
			return &heifFile{file: file, primaryID: be16(1), items: map[int]*heifItem{1: frame}}, nil
		}
	}
	return nil, errors.New("it has no picture")
}

// firstSample says where in the file a track's first frame lies.
func firstSample(tables []byte) (start, length int) {
	offsets, offsetSize := fields{rest: findBox(tables, "stco").body}, 4
	if offsets.rest == nil {
		offsets, offsetSize = fields{rest: findBox(tables, "co64").body}, 8
	}
	offsets.bytes(8) // the version and the count
	sizes := fields{rest: findBox(tables, "stsz").body}
	sizes.version()
	if length = sizes.number(4); length == 0 { // each frame has a size of its own
		sizes.bytes(4)
		length = sizes.number(4)
	}
	return offsets.number(offsetSize), length
}
