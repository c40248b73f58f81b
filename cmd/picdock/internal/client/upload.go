package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/picdock/picdock/imaging"
)

// File is a picture on this machine.
type File struct {
	Path   string
	SHA256 string

	size   int64
	format imaging.Format
}

// Inspect hashes a file. One that is no picture gives an *imaging.Error, before
// it is read any further.
func Inspect(path string) (File, error) {
	content, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer content.Close()
	hash := sha256.New()
	head, err := io.ReadAll(io.TeeReader(io.LimitReader(content, imaging.SniffLength), hash))
	if err != nil {
		return File{}, err
	}
	format, err := imaging.Sniff(head)
	if err != nil {
		return File{}, err
	}
	rest, err := io.Copy(hash, content)
	return File{Path: path, SHA256: hex.EncodeToString(hash.Sum(nil)), size: int64(len(head)) + rest, format: format}, err
}

// Uploaded tells what became of a file.
type Uploaded struct {
	// Duplicate says that the server had the file, and no picture was made.
	Duplicate bool
	PictureID string
}

type uploadRequest struct {
	Details
	SHA256      string         `json:"sha256"`
	Size        int64          `json:"size"`
	Ext         string         `json:"ext"`
	ContentType string         `json:"contentType"`
	Format      imaging.Format `json:"format"`
	Name        string         `json:"name"`
	StagingKey  string         `json:"stagingKey,omitempty"`
}

type checkAnswer struct {
	Duplicate  bool   `json:"duplicate"`
	StagingKey string `json:"stagingKey"`
	PutURL     string `json:"putUrl"`
}

type picture struct {
	ID string `json:"id"`
}

// Upload takes a file through check, PUT and finalize.
func (c *Client) Upload(ctx context.Context, file File, details Details) (Uploaded, error) {
	req := uploadRequest{
		Details: details, SHA256: file.SHA256, Size: file.size, Name: strings.ToValidUTF8(filepath.Base(file.Path), "_"),
		Ext: file.format.Ext(), ContentType: file.format.MIME(), Format: file.format,
	}
	checked, err := post[checkAnswer](ctx, c, "/upload/r2/check", req)
	if err != nil || checked.Duplicate {
		return Uploaded{Duplicate: checked.Duplicate}, err
	}
	if err := c.retry(ctx, func(func()) error { return c.put(ctx, checked.PutURL, file) }); err != nil {
		return Uploaded{}, err
	}
	req.StagingKey = checked.StagingKey
	made, err := post[picture](ctx, c, "/upload/r2/finalize", req)
	return Uploaded{PictureID: made.ID}, err
}

// put sends no API key: the URL is its own permission, and may be a bucket's.
func (c *Client) put(ctx context.Context, putURL string, file File) error {
	content, err := os.Open(file.Path)
	if err != nil {
		return lasting{err}
	}
	defer content.Close()
	if stat, err := content.Stat(); err != nil || stat.Size() != file.size {
		return lasting{errors.New("the file changed while it was being sent")}
	}
	req := request{http.MethodPut, putURL, http.Header{"Content-Type": {file.format.MIME()}}, content, file.size}
	return c.exchange(ctx, req, func(*http.Response) error { return nil })
}
