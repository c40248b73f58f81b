package consent

import (
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
)

// firstAlias names the face that the page makes for someone who has none.
const firstAlias = "me"

// notices confirm an action whose result is not plain from the page itself.
var notices = map[string]string{
	"save":   "Saved.",
	"remove": "The photo was removed.",
	"revoke": "The permission was revoked. Its links to your photos have stopped working.",
}

// act does what a form asks.
func (h handlers) act(w http.ResponseWriter, r *http.Request, v *visit) error {
	switch asked := v.Request != nil; {
	case v.Tried == "sign-in":
		return h.signIn(w, r, v)
	case v.Tried == "sign-out":
		return h.guard.SignOut(w, r)
	case v.Tried == "register" && asked:
		return h.register(w, r, v)
	case v.Tried == "deny" && asked:
		return v.answered(h.consent.DenyRequest(r.Context(), v.Request.ID, h.party(r, v.userID()), h.deliver))
	case v.User == nil:
		return web.Unauthorized.Errorf("please sign in first")
	case v.Tried == "approve" && asked:
		return h.saveAndApprove(w, r, v)
	case v.Tried == "save":
		return h.saveFace(w, r, v)
	case v.Tried == "remove":
		return h.consent.DeleteFacePhoto(r.Context(), v.Face.ID, formUUID(w, r, "photo"))
	case v.Tried == "revoke":
		_, err := h.consent.RevokeRequest(r.Context(), v.User.ID, formUUID(w, r, "request"), h.party(r, v.User.ID), h.deliver)
		return err
	default:
		return web.Invalid.Errorf("this page has no such form")
	}
}

// answered takes the result of an answer, which may have lost to another.
func (v *visit) answered(request consent.Request, err error) error {
	if request.ID != uuid.Nil {
		v.Request, v.ReturnURL = &request, returnURL(request)
	}
	return err
}

func formValue(w http.ResponseWriter, r *http.Request, name string) string {
	r.Body = http.MaxBytesReader(w, r.Body, web.MaxBody)
	return r.PostFormValue(name)
}

func formUUID(w http.ResponseWriter, r *http.Request, name string) uuid.UUID {
	id, _ := uuid.Parse(formValue(w, r, name)) // what is no id is not found
	return id
}

func (h handlers) signIn(w http.ResponseWriter, r *http.Request, v *visit) error {
	v.Email = formValue(w, r, "email")
	user, err := h.guard.Login(r, v.Email, formValue(w, r, "password"))
	if err != nil {
		return err
	}
	return h.guard.SetCookie(w, user)
}

func (h handlers) register(w http.ResponseWriter, r *http.Request, v *visit) error {
	v.Name, v.Email = formValue(w, r, "name"), formValue(w, r, "email")
	user, err := h.newAccount(r, *v.Request, auth.Registration{Name: v.Name, Email: v.Email, Password: formValue(w, r, "password")})
	if errors.Is(err, db.ErrConflict) {
		v.Tried = "sign-in"
		return web.Conflict.Errorf("this email already has an account; sign in instead")
	}
	if err != nil {
		return err
	}
	return h.guard.SetCookie(w, user)
}

// newAccount makes an ordinary user where sign-up is open, and otherwise the link's one customer.
func (h handlers) newAccount(r *http.Request, request consent.Request, form auth.Registration) (accounts.User, error) {
	if h.guard.SignupOpen() {
		return h.guard.Register(r.Context(), form)
	}
	account, err := form.NewUser(r.Context(), accounts.RoleCustomer)
	if err != nil {
		return accounts.User{}, err
	}
	return h.consent.RegisterByLink(r.Context(), request.ID, account)
}

// saveFace stores the form's profile and adds its photos.
func (h handlers) saveFace(w http.ResponseWriter, r *http.Request, v *visit) error {
	form, err := h.readPhotoForm(w, r)
	if err != nil {
		return err
	}
	defer discard(form)
	if err := h.ensureFace(r, v); err != nil {
		return err
	}
	saved, err := h.consent.UpdateFace(r.Context(), v.Face.ID, func(face *consent.Face) error {
		for _, field := range profileFields(&face.Profile) {
			if values := form.Value[field.name]; len(values) > 0 {
				*field.value = &values[0]
			}
		}
		return tidyProfile(&face.Profile)
	})
	if err != nil {
		return err
	}
	v.Face = saved
	_, err = h.addPhotos(r.Context(), accounts.Actor{UserID: v.User.ID}, v.Face, form)
	return err
}

func (h handlers) ensureFace(r *http.Request, v *visit) (err error) {
	if v.Face.ID != uuid.Nil {
		return nil
	}
	v.Face, err = h.consent.CreateFace(r.Context(), v.User.ID, firstAlias, consent.Profile{})
	if errors.Is(err, db.ErrConflict) { // the form was sent twice
		v.Face, err = h.consent.Face(r.Context(), v.User.ID, firstAlias)
	}
	return err
}

// saveAndApprove includes the photos that were chosen and not yet added.
func (h handlers) saveAndApprove(w http.ResponseWriter, r *http.Request, v *visit) error {
	if v.Request.Status == consent.RequestApproved && v.Request.ConsumerID == v.User.ID {
		return v.answered(*v.Request, nil) // a second tap
	}
	if !v.Request.Status.Unanswered() {
		return web.Conflict.Errorf("this request can no longer be approved")
	}
	if err := h.saveFace(w, r, v); err != nil {
		return err
	}
	photos, err := h.consent.FacePhotos(r.Context(), v.Face.ID)
	if err != nil {
		return err
	}
	if len(photos) == 0 {
		return web.Invalid.Errorf("add at least one photo before you approve")
	}
	return v.answered(h.consent.ApproveRequest(r.Context(), v.Request.ID, v.Face.ID, h.party(r, v.User.ID), h.deliver))
}
