package account

import (
	"archive/zip"
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/personal"
	"github.com/picdock/picdock/storage/spool"
)

// export answers with all that is kept about the caller. The records are spooled
// first, so that neither memory nor a database connection waits for a slow client.
func (h handlers) export(w http.ResponseWriter, r *http.Request) error {
	format := r.URL.Query().Get("format")
	if format != "" && format != "json" && format != "zip" {
		return web.Invalid.Errorf("format should be json or zip")
	}
	user := auth.From(r.Context()).User
	var records spool.File
	defer records.Close()
	if err := h.writeRecords(r.Context(), &records, user); err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "no-store")
	if format == "zip" {
		return h.sendArchive(r.Context(), w, user.ID, records.Reader())
	}
	const before, after = `{"success":true,"data":`, "}\n"
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.FormatInt(records.Size()+int64(len(before+after)), 10))
	_, err := io.Copy(w, io.MultiReader(strings.NewReader(before), records.Reader(), strings.NewReader(after)))
	return err
}

// writeRecords writes one JSON object, with a record on each line. A bufio.Writer keeps its first error for Flush.
func (h handlers) writeRecords(ctx context.Context, file io.Writer, user accounts.User) error {
	view, err := h.newUserView(ctx, user)
	if err != nil {
		return err
	}
	account, err := json.Marshal(view)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	fmt.Fprintf(out, `{"account":%s`, account)
	list := func(name string, each func(yield func([]byte) error) error) error {
		fmt.Fprintf(out, ",\n%q:[", name)
		defer fmt.Fprint(out, "]")
		separator := "\n"
		return each(func(object []byte) error {
			_, err := fmt.Fprintf(out, "%s%s", separator, object)
			separator = ",\n"
			return err
		})
	}
	if err := list("pictures", func(yield func([]byte) error) error { return h.eachPicture(ctx, user.ID, yield) }); err != nil {
		return err
	}
	for _, section := range personal.Sections() {
		if err := list(section.Name, func(yield func([]byte) error) error { return h.personal.EachRecord(ctx, user.ID, section, yield) }); err != nil {
			return err
		}
	}
	fmt.Fprint(out, "}")
	return out.Flush()
}

func (h handlers) eachPicture(ctx context.Context, user uuid.UUID, yield func(object []byte) error) error {
	view := h.viewer.For(accounts.Actor{UserID: user})
	for after := int64(0); ; {
		page, err := h.library.PicturesOf(ctx, user, after)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, picture := range page {
			object, err := json.Marshal(view(picture))
			if err != nil {
				return err
			}
			if err := yield(object); err != nil {
				return err
			}
			after = picture.ID
		}
	}
}

// sendArchive streams the records and the originals. After a failure the archive
// lacks its directory, so no program takes it for whole.
func (h handlers) sendArchive(ctx context.Context, w http.ResponseWriter, user uuid.UUID, records io.Reader) error {
	files, err := h.personal.FilesOf(ctx, user)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/zip")
	w.Header().Set("Content-Disposition", `attachment; filename="picdock-account.zip"`)
	archive := zip.NewWriter(w)
	if err := addToArchive(archive, "account.json", zip.Deflate, records); err != nil {
		return err
	}
	var missing []string
	for _, file := range files {
		name := "files/" + file.SHA256 + "." + imaging.Format(file.Format).Ext()
		original, _, err := h.bucket.Open(ctx, library.Originals.Key(file.SHA256))
		if errors.Is(err, objects.ErrNotFound) {
			missing = append(missing, name+"\n")
			continue
		}
		if err != nil {
			return err
		}
		if err := errors.Join(addToArchive(archive, name, zip.Store, original), original.Close()); err != nil {
			return err
		}
	}
	if len(missing) > 0 {
		if err := addToArchive(archive, "missing.txt", zip.Deflate, strings.NewReader(strings.Join(missing, ""))); err != nil {
			return err
		}
	}
	return archive.Close()
}

func addToArchive(archive *zip.Writer, name string, method uint16, content io.Reader) error {
	entry, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: method, Modified: time.Now()})
	if err == nil {
		_, err = io.Copy(entry, content)
	}
	return err
}
