package apitest

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"mime/multipart"
	"net/http"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/pairing"
)

// Picture is a picture as the API shows it.
type Picture struct {
	ID, URL, ThumbnailURL, OriginalURL string
	Name, Introduction, Category       string
	Tags                               []string
	PicSize, PicWidth, PicHeight       int
	Warning                            string
	PicScale                           float64
	PicFormat, PicColor, SHA256        string
	BlobID, SourceURL, UserID, SpaceID string
}

// Page is a page of a list.
type Page[T any] struct {
	Records []T
	Total   int
}

// Checked is the answer of the first stage of an upload.
type Checked struct {
	Duplicate                  bool
	BlobID, StagingKey, PutURL string
	Thumb, Preview             struct{ StagingKey, PutURL string }
}

// Claim is what check and finalize are told of a file, with more fields if any.
func Claim(file []byte, more Object) Object {
	claim := Object{"sha256": fmt.Sprintf("%x", sha256.Sum256(file)), "size": len(file), "ext": "jpg"}
	maps.Copy(claim, more)
	return claim
}

// Check sends the first stage of an upload.
func (a *App) Check(token string, file []byte) Checked {
	a.t.Helper()
	return Data[Checked](a.Call(token, "POST", "/api/picture/upload/r2/check", Claim(file, nil)))
}

// Stage checks a file and puts it, unless it is a duplicate, and returns the body to finalize it with.
func (a *App) Stage(token string, file []byte, fields Object) Object {
	a.t.Helper()
	claim := Claim(file, fields)
	if checked := a.Check(token, file); !checked.Duplicate {
		a.Call("", "PUT", checked.PutURL, file).Want(http.StatusOK)
		claim["stagingKey"] = checked.StagingKey
	}
	return claim
}

// Finalize sends the second stage of an upload.
func (a *App) Finalize(token string, body Object) Response {
	a.t.Helper()
	return a.Call(token, "POST", "/api/picture/upload/r2/finalize", body)
}

// Upload takes a file through both stages.
func (a *App) Upload(token string, file []byte, fields Object) Picture {
	a.t.Helper()
	return Data[Picture](a.Finalize(token, a.Stage(token, file, fields)))
}

// UploadRequest is an upload in one request. The fields, names and values in turn, follow the file.
func (a *App) UploadRequest(token, fileName string, file []byte, fields ...string) *http.Request {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	part, err := form.CreateFormFile("file", fileName)
	require.NoError(a.t, err)
	_, err = part.Write(file)
	require.NoError(a.t, err)
	for field := range slices.Chunk(fields, 2) {
		require.NoError(a.t, form.WriteField(field[0], field[1]))
	}
	require.NoError(a.t, form.Close())
	request := a.NewRequest(token, "POST", "/api/picture/upload", body.Bytes())
	request.Header.Set("Content-Type", form.FormDataContentType())
	return request
}

// Picture returns a picture that must be there.
func (a *App) Picture(token, id string) Picture {
	a.t.Helper()
	return Data[Picture](a.Call(token, "GET", "/api/picture/"+id, nil))
}

// Pictures returns a page of pictures.
func (a *App) Pictures(token, query string) Page[Picture] {
	a.t.Helper()
	return Data[Page[Picture]](a.Call(token, "GET", "/api/picture/list?"+query, nil))
}

// Download returns what a link leads to.
func (a *App) Download(link string) []byte {
	a.t.Helper()
	return a.Call("", "GET", link, nil).Want(http.StatusOK).Body
}

// Objects lists the keys in the bucket under prefix.
func (a *App) Objects(prefix string) (keys []string) {
	a.t.Helper()
	for object, err := range a.Bucket.List(a.t.Context(), prefix) {
		require.NoError(a.t, err)
		if object.Key != pairing.MarkerKey {
			keys = append(keys, object.Key)
		}
	}
	return keys
}

// RequireConsistent fails the test if fsck finds anything, and returns the number of blobs.
func (a *App) RequireConsistent() int {
	a.t.Helper()
	worker, err := jobs.NewWorker(jobs.Config{Store: a.Store, Bucket: a.Bucket, Log: a.opts.Log})
	require.NoError(a.t, err)
	blobs, err := worker.Fsck(a.t.Context(), func(finding jobs.Finding) { a.t.Error(finding.Problem) })
	require.NoError(a.t, err)
	return blobs
}
