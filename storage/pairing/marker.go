package pairing

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/picdock/picdock/storage/objects"
)

// MarkerKey is the object that says whose bucket it is.
const MarkerKey = "picdock.json"

const largestMarker = 4 << 10

type marker struct {
	Installation string `json:"installation"`
	// Database and Token name the owner. Both are empty while the bucket has none.
	Database string `json:"database"`
	Token    string `json:"token"`
}

// readMarker returns nil if the bucket has none. One that makes no sense is of no installation.
func readMarker(ctx context.Context, bucket objects.Bucket) (*marker, error) {
	body, _, err := bucket.Open(ctx, MarkerKey)
	if errors.Is(err, objects.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("read the bucket's marker: %w", err)
	}
	defer body.Close()
	text, err := io.ReadAll(io.LimitReader(body, largestMarker))
	if err != nil {
		return nil, fmt.Errorf("read the bucket's marker: %w", err)
	}
	var m marker
	if json.Unmarshal(text, &m) != nil {
		m = marker{}
	}
	return &m, nil
}

func (m marker) write(ctx context.Context, bucket objects.Bucket) error {
	text, err := json.Marshal(m)
	if err == nil {
		err = bucket.Put(ctx, MarkerKey, bytes.NewReader(text), int64(len(text)))
	}
	if err != nil {
		return fmt.Errorf("write the bucket's marker: %w", err)
	}
	return nil
}
