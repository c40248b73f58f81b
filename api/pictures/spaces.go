package pictures

import (
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/library"
)

type spaceView struct {
	ID         web.ID            `json:"id"`
	Name       string            `json:"name"`
	UserID     uuid.UUID         `json:"userId"` // its owner
	Role       library.SpaceRole `json:"role"`   // the caller's
	CreateTime time.Time         `json:"createTime"`
}

func newSpaceView(s library.Space) spaceView {
	return spaceView{web.ID(s.ID), s.Name, s.OwnerID, s.Role, s.CreatedAt}
}

func (h *handlers) createSpace(r *http.Request) (spaceView, error) {
	request, err := web.Decode[struct {
		Name string `json:"name"`
	}](r)
	if err != nil {
		return spaceView{}, err
	}
	name := strings.TrimSpace(request.Name)
	if name == "" {
		return spaceView{}, web.Invalid.Errorf("name is required")
	}
	if err := web.CheckText("name", name, longestName); err != nil {
		return spaceView{}, err
	}
	space, err := h.library.CreateSpace(r.Context(), actorOf(r), name)
	return newSpaceView(space), err
}

func (h *handlers) listSpaces(r *http.Request) ([]spaceView, error) {
	spaces, err := h.library.Spaces(r.Context(), actorOf(r))
	return web.Views(spaces, newSpaceView), err
}

func (h *handlers) setMember(r *http.Request) (bool, error) {
	request, err := web.Decode[struct {
		UserID string            `json:"userId"`
		Role   library.SpaceRole `json:"role"`
	}](r)
	if err != nil {
		return false, err
	}
	userID, err := uuid.Parse(request.UserID)
	if err != nil {
		return false, web.Invalid.Errorf("userId should be a user's UUID")
	}
	return true, h.library.SetMember(r.Context(), actorOf(r), web.PathID(r, "id"), userID, request.Role)
}
