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

func readSpaceName(r *http.Request) (string, error) {
	request, err := web.Decode[struct {
		Name string `json:"name"`
	}](r)
	if err != nil {
		return "", err
	}
	name := strings.TrimSpace(request.Name)
	if name == "" {
		return "", web.Invalid.Errorf("name is required")
	}
	return name, web.CheckText("name", name, longestName)
}

func (h *handlers) createSpace(r *http.Request) (spaceView, error) {
	name, err := readSpaceName(r)
	if err != nil {
		return spaceView{}, err
	}
	space, err := h.library.CreateSpace(r.Context(), actorOf(r), name)
	return newSpaceView(space), err
}

func (h *handlers) updateSpace(r *http.Request) (spaceView, error) {
	name, err := readSpaceName(r)
	if err != nil {
		return spaceView{}, err
	}
	space, err := h.library.RenameSpace(r.Context(), actorOf(r), web.PathID(r, "id"), name)
	return newSpaceView(space), err
}

func (h *handlers) deleteSpace(r *http.Request) (bool, error) {
	return true, h.ingests.DeleteSpace(r.Context(), actorOf(r), web.PathID(r, "id"), h.queue, h.queue.SweepFiles)
}

func (h *handlers) listSpaces(r *http.Request) ([]spaceView, error) {
	spaces, err := h.library.Spaces(r.Context(), actorOf(r))
	return web.Views(spaces, newSpaceView), err
}

type memberView struct {
	UserID  uuid.UUID         `json:"userId"`
	Email   string            `json:"email"`
	Name    string            `json:"name"`
	Role    library.SpaceRole `json:"role"`
	IsOwner bool              `json:"isOwner"`
}

func (h *handlers) listMembers(r *http.Request) ([]memberView, error) {
	members, err := h.library.Members(r.Context(), actorOf(r), web.PathID(r, "id"))
	return web.Views(members, func(m library.Member) memberView { return memberView(m) }), err
}

func (h *handlers) setMember(r *http.Request) (bool, error) {
	request, err := web.Decode[struct {
		UserID string            `json:"userId"`
		Email  string            `json:"email"`
		Role   library.SpaceRole `json:"role"`
	}](r)
	if err != nil {
		return false, err
	}
	if email := strings.TrimSpace(request.Email); email != "" && request.UserID == "" {
		if err := web.CheckText("email", email, longestName); err != nil {
			return false, err
		}
		return true, h.library.SetMemberByEmail(r.Context(), actorOf(r), web.PathID(r, "id"), email, request.Role)
	}
	userID, err := uuid.Parse(request.UserID)
	if err != nil {
		return false, web.Invalid.Errorf("userId should be a user's UUID, unless email names the user")
	}
	return true, h.library.SetMember(r.Context(), actorOf(r), web.PathID(r, "id"), userID, request.Role)
}
