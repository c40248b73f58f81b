package lists

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
)

// isJSONComment cannot be wrong, since no JSON string spans lines.
func isJSONComment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	return bytes.HasPrefix(line, []byte("#")) || bytes.HasPrefix(line, []byte("//"))
}

// uncommented reads JSON without its comment lines.
type uncommented struct {
	in               *bufio.Reader
	piece            []byte
	midLine, comment bool
}

func (u *uncommented) Read(p []byte) (int, error) {
	for len(u.piece) == 0 {
		piece, err := u.in.ReadSlice('\n')
		if len(piece) == 0 {
			return 0, err
		}
		if !u.midLine {
			u.comment = isJSONComment(piece)
		}
		u.piece, u.midLine = piece, piece[len(piece)-1] != '\n'
		if u.comment {
			u.piece = piece[len(bytes.TrimSuffix(piece, []byte("\n"))):]
		}
	}
	n := copy(p, u.piece)
	u.piece = u.piece[n:]
	return n, nil
}

// jsonStream is a decoder that knows its line, and holds no more than a row in memory.
type jsonStream struct {
	*json.Decoder
	in       *limitedReader
	lastLine lineCounter // of what the decoder has been given
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}

func newJSONStream(in io.Reader, line int) *jsonStream {
	s := &jsonStream{in: &limitedReader{in, maxRowBytes, errLongRow}, lastLine: lineCounter(line)}
	s.Decoder = json.NewDecoder(s)
	return s
}

// Read gives the decoder little at a time, which keeps line cheap.
func (s *jsonStream) Read(p []byte) (int, error) {
	n, err := s.in.Read(p[:min(len(p), 4096)])
	_, _ = s.lastLine.Write(p[:n])
	return n, err
}

// line gives the line that the decoder has reached.
func (s *jsonStream) line() int {
	var ahead lineCounter
	_, _ = io.Copy(&ahead, s.Buffered())
	return int(s.lastLine - ahead)
}

// peek gives the first byte of the next value, or 0 if there is none.
func (s *jsonStream) peek() byte {
	var first [1]byte
	if s.More() { // it has passed the spaces
		_, _ = s.Buffered().Read(first[:])
	}
	return first[0]
}

// value gives the next value whole, and the line that it starts in.
func (s *jsonStream) value() (json.RawMessage, int, error) {
	var raw json.RawMessage
	s.in.left = maxRowBytes
	if err := s.Decode(&raw); err != nil {
		return nil, 0, s.explain(err)
	}
	return raw, s.line() - bytes.Count(raw, []byte("\n")), nil
}

func (s *jsonStream) token() (json.Token, error) {
	token, err := s.Token()
	return token, s.explain(err)
}

func (s *jsonStream) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return lineError(int(s.lastLine), "the JSON is cut short")
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		s.More()
		return lineError(s.line(), "this is not valid JSON: %s", syntax)
	}
	return err
}
