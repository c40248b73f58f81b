package client

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/imaging"
)

// Uploaded tells what became of a file.
type Uploaded struct {
	Path      string
	PictureID string
	// Duplicate says that the target had a picture of the file, and no other was made.
	Duplicate bool
	Err       error
}

// UploadAll sends so many files at once, and calls report, concurrently, as
// each ends. It stops at an error that every other file would meet too.
func (c *Client) UploadAll(ctx context.Context, files []File, details Details, parallel int, report func(Uploaded) error) error {
	run := uploadRun{Client: c, details: details, sending: map[string]*sync.Mutex{}}
	uploads, running := errgroup.WithContext(ctx)
	uploads.SetLimit(parallel)
	for _, found := range files {
		if running.Err() != nil {
			break
		}
		uploads.Go(func() error {
			file := Uploaded{Path: found.Path}
			file.PictureID, file.Duplicate, file.Err = run.upload(running, found)
			if file.Err != nil && (running.Err() != nil || endsTheRun(file.Err)) {
				return file.Err
			}
			return report(file)
		})
	}
	if err := uploads.Wait(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// endsTheRun tells an outage, or a fault of the key or the space, from a fault of one file.
func endsTheRun(err error) bool {
	refused, ok := errors.AsType[*Refusal](err)
	if !ok {
		return errors.Is(err, ErrUnavailable)
	}
	return refused.Status != http.StatusBadRequest && refused.Status != http.StatusRequestEntityTooLarge
}

type uploadRun struct {
	*Client
	details Details

	mu      sync.Mutex
	sending map[string]*sync.Mutex // by SHA-256
}

// takeTurn makes copies of one file wait for each other, so that the second is
// found to be a duplicate and does not become a picture too.
func (r *uploadRun) takeTurn(sum string) (release func()) {
	r.mu.Lock()
	if r.sending[sum] == nil {
		r.sending[sum] = new(sync.Mutex)
	}
	turn := r.sending[sum]
	r.mu.Unlock()
	turn.Lock()
	return turn.Unlock
}

// uploadRequest is the body of both check and finalize.
type uploadRequest struct {
	Details
	SHA256      string            `json:"sha256"`
	Size        int64             `json:"size"`
	Ext         string            `json:"ext"`
	ContentType string            `json:"contentType"`
	Format      imaging.Format    `json:"format"`
	Name        string            `json:"name"`
	Meta        map[string]string `json:"meta,omitempty"`
	StagingKey  string            `json:"stagingKey,omitempty"`
}

// uploadAnswer is what check or finalize says.
type uploadAnswer struct {
	Duplicate  bool   `json:"duplicate"`
	ExistingID string `json:"pictureId"`
	StagingKey string `json:"stagingKey"`
	PutURL     string `json:"putUrl"`
	NewID      string `json:"id"`
}

func (r *uploadRun) upload(ctx context.Context, file File) (pictureID string, duplicate bool, err error) {
	content, format, err := openPicture(file.Path)
	if err != nil {
		return "", false, err
	}
	defer content.Close()
	req := uploadRequest{
		Details: r.details, Ext: format.Ext(), ContentType: format.MIME(), Format: format,
		Name: asText(filepath.Base(file.Path)),
	}
	if file.Within != "" {
		req.Meta = map[string]string{"path": file.Within}
	}
	if req.SHA256, req.Size, err = hashFile(content); err != nil {
		return "", false, err
	}
	defer r.takeTurn(req.SHA256)()

	// Once the bytes are staged only finalize is repeated, and its staging key
	// makes that safe. Until then a try starts with check, which finds the
	// picture of an earlier try whose answer was lost.
	err = r.retry(ctx, func(func()) error {
		if req.StagingKey == "" {
			checked, err := r.post(ctx, "check", req)
			if err == nil && !checked.Duplicate {
				err = r.put(ctx, checked.PutURL, content, req)
			}
			if err != nil || checked.ExistingID != "" {
				pictureID, duplicate = checked.ExistingID, checked.ExistingID != ""
				return err
			}
			req.StagingKey = checked.StagingKey
		}
		made, err := r.post(ctx, "finalize", req)
		pictureID = made.NewID
		return err
	})
	return pictureID, duplicate, err
}

func (r *uploadRun) post(ctx context.Context, stage string, req uploadRequest) (uploadAnswer, error) {
	body, err := json.Marshal(req)
	if err != nil {
		return uploadAnswer{}, lasting{err}
	}
	return callOnce[uploadAnswer](ctx, r.Client, http.MethodPost, "/picture/upload/r2/"+stage, nil, body)
}

// put sends no API key: the URL is its own permission, and may be a bucket's.
func (r *uploadRun) put(ctx context.Context, putURL string, content *os.File, req uploadRequest) error {
	if stat, err := content.Stat(); err != nil || stat.Size() != req.Size {
		return lasting{errors.New("the file changed while it was being sent")}
	}
	put := request{http.MethodPut, putURL, http.Header{"Content-Type": {req.ContentType}}, io.NewSectionReader(content, 0, req.Size), req.Size}
	return r.exchange(ctx, put, func(*http.Response) error { return nil })
}
