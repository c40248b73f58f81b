package pictures

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// listByTaken answers a list with sort=taken.
func (h *handlers) listByTaken(r *http.Request, sel library.Selection, page db.Page) (picturePage, error) {
	after, ok := readTakenCursor(r.URL.Query().Get("after"))
	if !ok {
		return picturePage{}, web.Invalid.Errorf("after should be the next of a page with sort=taken, or empty for the first page")
	}
	answer := picturePage{Size: page.Limit}
	if r.URL.Query().Has("after") {
		page.Offset = 0
	} else {
		total, err := h.library.CountPictures(r.Context(), actorOf(r), sel)
		if err != nil {
			return answer, err
		}
		answer.Total, answer.Current = &total, page.Offset/page.Limit+1
	}
	page.Limit++ // one more tells whether there is a next page
	pictures, err := h.library.PicturesByTaken(r.Context(), actorOf(r), sel, after, page)
	if len(pictures) > answer.Size {
		pictures = pictures[:answer.Size]
		answer.Next = new(takenCursor(pictures[answer.Size-1]))
	}
	answer.Records = web.Views(pictures, h.view(r))
	return answer, err
}

// takenCursor holds the time as well as the id, so it outlives its picture.
func takenCursor(p library.Picture) string {
	return web.ID(p.ID).String() + "_" + strconv.FormatInt(p.Blob.TakenAt.UnixMicro(), 10)
}

func readTakenCursor(cursor string) (mark library.TakenMark, ok bool) {
	if cursor == "" {
		return mark, true
	}
	idText, timeText, _ := strings.Cut(cursor, "_")
	id, idErr := strconv.ParseInt(idText, 10, 64)
	micros, timeErr := strconv.ParseInt(timeText, 10, 64)
	mark = library.TakenMark{TakenAt: time.UnixMicro(micros).UTC(), PictureID: id}
	return mark, idErr == nil && timeErr == nil && id > 0 && mark.TakenAt.Year() >= 1
}
