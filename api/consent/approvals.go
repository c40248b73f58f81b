package consent

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/consent"
)

// approvalView is a request as its customer sees it. The business has the link
// too, so it says nothing of who answered.
type approvalView struct {
	RequestID    uuid.UUID             `json:"request_id"`
	Status       consent.RequestStatus `json:"status"`
	BusinessName string                `json:"business_name"`
	Reason       *string               `json:"request_reason"`
	CustomerName *string               `json:"customer_name"`
	CreatedAt    consent.Instant       `json:"created_at"`
	RespondedAt  *consent.Instant      `json:"responded_at,omitempty"`
	ExpiresAt    consent.Instant       `json:"expires_at"`
	RedirectURL  string                `json:"redirect_url,omitempty"`
}

func newApprovalView(request consent.Request) approvalView {
	return approvalView{
		RequestID: request.ID, Status: request.Status, BusinessName: request.BusinessName,
		Reason: web.OrNull(request.Reason), CustomerName: web.OrNull(request.CustomerName), RedirectURL: returnURL(request),
		CreatedAt: consent.Instant(request.CreatedAt), ExpiresAt: consent.Instant(request.ExpiresAt),
		RespondedAt: (*consent.Instant)(request.RespondedAt),
	}
}

func (h handlers) requestOfLink(r *http.Request) (consent.Request, error) {
	return h.consent.RequestByToken(r.Context(), r.PathValue("token"), h.deliver)
}

// openLink marks the request opened, unless r is a link checker's HEAD.
func (h handlers) openLink(r *http.Request, user uuid.UUID) (consent.Request, error) {
	request, err := h.requestOfLink(r)
	if err != nil || r.Method == http.MethodHead {
		return request, err
	}
	return h.consent.OpenRequest(r.Context(), request, h.party(r, user), h.deliver)
}

func (h handlers) getApproval(r *http.Request) (approvalView, error) {
	request, err := h.openLink(r, uuid.Nil)
	return newApprovalView(request), err
}

func (h handlers) approve(r *http.Request) (approvalView, error) {
	request, err := h.requestOfLink(r)
	if err != nil {
		return approvalView{}, err
	}
	body, err := web.Decode[struct {
		Face string `json:"face"`
	}](r)
	if err != nil {
		return approvalView{}, err
	}
	if body.Face == "" {
		return approvalView{}, web.Invalid.Errorf("face is required: the alias of one of your faces")
	}
	user := auth.From(r.Context()).User.ID
	face, err := h.faceByAlias(r.Context(), user, body.Face)
	if err != nil {
		return approvalView{}, err
	}
	request, err = h.consent.ApproveRequest(r.Context(), request.ID, face.ID, h.party(r, user), h.deliver)
	return newApprovalView(request), err
}

// deny takes only the link: nobody needs an account to say no.
func (h handlers) deny(r *http.Request) (approvalView, error) {
	request, err := h.requestOfLink(r)
	if err != nil {
		return approvalView{}, err
	}
	request, err = h.consent.DenyRequest(r.Context(), request.ID, h.party(r, uuid.Nil), h.deliver)
	return newApprovalView(request), err
}

type permissionsView struct {
	Permissions []permissionView `json:"permissions"`
}

type permissionView struct {
	RequestID    uuid.UUID             `json:"request_id"`
	Status       consent.RequestStatus `json:"status"`
	BusinessName string                `json:"business_name"`
	Reason       *string               `json:"request_reason"`
	FaceID       uuid.UUID             `json:"face_id,omitzero"` // absent once the face is deleted
	ApprovedAt   *consent.Instant      `json:"approved_at"`
}

func newPermissionView(request consent.Request) permissionView {
	return permissionView{
		RequestID: request.ID, Status: request.Status, BusinessName: request.BusinessName,
		Reason: web.OrNull(request.Reason), FaceID: request.FaceID, ApprovedAt: (*consent.Instant)(request.RespondedAt),
	}
}

func (h handlers) listPermissions(r *http.Request) (permissionsView, error) {
	requests, err := h.consent.Permissions(r.Context(), auth.From(r.Context()).User.ID)
	return permissionsView{Permissions: web.Views(requests, newPermissionView)}, err
}

func (h handlers) revoke(r *http.Request) (permissionView, error) {
	user := auth.From(r.Context()).User.ID
	request, err := h.consent.RevokeRequest(r.Context(), user, web.PathUUID(r, "request_id"), h.party(r, user), h.deliver)
	return newPermissionView(request), err
}
