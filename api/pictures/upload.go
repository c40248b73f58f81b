package pictures

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/spool"
)

const mostFormFields = 200

var errMalformedForm = web.Invalid.Errorf("the body should be whole multipart/form-data, with the picture in the field file, as `curl -F file=@photo.jpg` sends it")

// uploadForm is a file with finalize's fields.
type uploadForm struct {
	file     *spool.File
	fileName string
	sha256   string
	fields   url.Values
}

// upload is check, PUT and finalize in one request.
func (h *handlers) upload(r *http.Request) (View, error) {
	ctx, caller := r.Context(), auth.From(r.Context())
	if err := caller.CanSpend(h.price); err != nil {
		return View{}, err
	}
	form := &uploadForm{fields: url.Values{}}
	defer form.close()
	if err := h.readForm(r, form); err != nil {
		return View{}, err
	}
	request, err := form.request(r)
	if err != nil {
		return View{}, err
	}
	details, err := request.details(request.Name)
	if err != nil {
		return View{}, err
	}
	if err := h.ingests.CheckUpload(ctx, caller.Actor(), int64(request.SpaceID)); err != nil {
		return View{}, err
	}
	if request.StagingKey, err = h.reserve(ctx, caller, "bin", form.file.Size()); err != nil {
		return View{}, err
	}
	if err := h.bucket.Put(ctx, request.StagingKey, form.file.Reader(), form.file.Size()); err != nil {
		return View{}, err
	}
	picture, err := h.finalizeStaged(ctx, caller, request, details)
	return h.view(r)(picture), err
}

// readForm takes the fields before the file or after it.
func (h *handlers) readForm(r *http.Request, form *uploadForm) error {
	if r.ContentLength > h.maxBytes+web.MaxBody {
		return h.errFileTooLarge()
	}
	parts, err := r.MultipartReader()
	if err != nil {
		return errMalformedForm
	}
	room := int64(web.MaxBody)
	for range mostFormFields {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF && form.file != nil: //nolint:errorlint // a wrapped EOF is a body that was cut short
			return nil
		case err != nil:
			return errMalformedForm
		case part.FormName() == "file":
			err = h.readFile(part, form)
		default:
			err = form.readField(part, &room)
		}
		if err != nil {
			return err
		}
	}
	return web.Invalid.Errorf("the form is over the limit of %d fields", mostFormFields)
}

func (h *handlers) readFile(part *multipart.Part, form *uploadForm) (err error) {
	if form.file != nil {
		return web.Invalid.Errorf("file is given twice; send one picture in each request")
	}
	hash := sha256.New()
	if form.file, err = web.Spool(io.TeeReader(part, hash), h.maxBytes+1); err != nil {
		return err
	}
	form.fileName, form.sha256 = fetch.CleanName(part.FileName()), hex.EncodeToString(hash.Sum(nil))
	switch {
	case form.file.Size() > h.maxBytes:
		return h.errFileTooLarge()
	case form.file.Size() == 0:
		return web.Invalid.Errorf("file is empty")
	}
	return nil
}

func (h *handlers) errFileTooLarge() error {
	return web.TooLarge.Errorf("file is over the limit of %d bytes", h.maxBytes)
}

func (f *uploadForm) readField(part *multipart.Part, room *int64) error {
	if part.FileName() != "" && part.FormName() != "meta" {
		return errMalformedForm
	}
	value, err := io.ReadAll(io.LimitReader(part, *room+1))
	if err != nil {
		return errMalformedForm
	}
	if *room -= int64(len(value)); *room < 0 {
		return web.TooLarge.Errorf("the fields beside file are over the limit of %d MiB", web.MaxBody>>20)
	}
	f.fields.Add(strings.TrimSuffix(part.FormName(), "[]"), string(value))
	return nil
}

func (f *uploadForm) close() {
	if f.file != nil {
		f.file.Close()
	}
}

// request reads the fields as the JSON that finalize would be sent.
func (f *uploadForm) request(r *http.Request) (request finalizeRequest, err error) {
	object := map[string]json.RawMessage{}
	for name, values := range f.fields {
		if values[0] != "" || len(values) > 1 {
			if object[name], err = fieldJSON(name, values); err != nil {
				return request, err
			}
		}
	}
	body, err := json.Marshal(object)
	if err != nil {
		return request, err
	}
	if request, err = web.DecodeBytes[finalizeRequest](r, body); err != nil {
		return request, err
	}
	if request.PictureID != 0 || request.StagingKey != "" {
		return request, web.Invalid.Errorf("pictureId and stagingKey are for finalize; here the picture is the file")
	}
	request.SHA256 = strings.ToLower(request.SHA256)
	err = request.matches(f.sha256, f.file.Size())
	request.SHA256, request.Size, request.Name = f.sha256, f.file.Size(), cmp.Or(request.Name, f.fileName, "Untitled")
	return request, err
}

// fieldJSON takes tags as a JSON list, separated by commas, or in a field each.
func fieldJSON(name string, values []string) (json.RawMessage, error) {
	first := strings.TrimSpace(values[0])
	switch {
	case name == "meta", name == "tags" && strings.HasPrefix(first, "["):
		if err := json.Unmarshal([]byte(first), new(web.Ignored)); err != nil {
			return nil, web.Invalid.Errorf("%s should be JSON: %s", name, err)
		}
		return json.RawMessage(first), nil
	case name == "tags" && len(values) == 1:
		return json.Marshal(strings.Split(first, ","))
	case name == "tags":
		return json.Marshal(values)
	case name == "size" && json.Valid([]byte(first)):
		return json.RawMessage(first), nil
	}
	return json.Marshal(values[0])
}
