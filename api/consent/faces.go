package consent

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/consent"
)

// An alias is a segment of a path, so it has no slash and is never "." or "..".
var aliasPattern = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN._-]{0,63}$`)

type faceView struct {
	ID         uuid.UUID       `json:"id"`
	Alias      string          `json:"alias"`
	Profile    consent.Profile `json:"profile"`
	PhotoCount int             `json:"photo_count"`
	CreatedAt  consent.Instant `json:"created_at"`
}

func newFaceView(face consent.Face) faceView {
	return faceView{
		ID: face.ID, Alias: face.Alias, Profile: face.Profile, PhotoCount: face.PhotoCount, CreatedAt: consent.Instant(face.CreatedAt),
	}
}

type wholeFaceView struct {
	faceView
	Quality quality     `json:"quality"`
	Photos  []photoView `json:"photos"`
}

func (h handlers) wholeFace(ctx context.Context, face consent.Face) (wholeFaceView, error) {
	photos, err := h.consent.FacePhotos(ctx, face.ID)
	face.PhotoCount = len(photos)
	return wholeFaceView{faceView: newFaceView(face), Quality: measure(photos), Photos: web.Views(photos, h.newPhotoView)}, err
}

// faceFields are the body of a create or a PATCH.
type faceFields struct {
	Alias   *string         `json:"alias"`
	Profile json.RawMessage `json:"profile"`
}

// apply changes what the body names. In the profile, null or "" unsays a field.
func (f faceFields) apply(face *consent.Face) error {
	face.Alias = *cmp.Or(f.Alias, &face.Alias)
	if !aliasPattern.MatchString(face.Alias) {
		return web.Invalid.Errorf("alias should be 1 to 64 letters, digits, dots, dashes or underscores, and start with a letter or digit")
	}
	if f.Profile != nil && json.Unmarshal(f.Profile, &face.Profile) != nil {
		return web.Invalid.Errorf("profile should be an object whose fields are strings")
	}
	return tidyProfile(&face.Profile)
}

// profileField is one field of a profile, with its names in the API and on the page.
type profileField struct {
	name, label string
	value       **string
}

func profileFields(p *consent.Profile) []profileField {
	return []profileField{
		{"display_name", "Name to show", &p.DisplayName},
		{"gender", "Gender", &p.Gender},
		{"age_range", "Age range", &p.AgeRange},
		{"hair_color", "Hair colour", &p.HairColor},
		{"ethnicity", "Ethnicity", &p.Ethnicity},
		{"body_type", "Body type", &p.BodyType},
	}
}

func (f profileField) text() string { return *cmp.Or(*f.value, new("")) }

func tidyProfile(profile *consent.Profile) error {
	for _, field := range profileFields(profile) {
		text := strings.TrimSpace(field.text())
		if err := web.CheckText("profile."+field.name, text, longestName); err != nil {
			return err
		}
		*field.value = web.OrNull(text)
	}
	return nil
}

func mayUseFace(caller auth.Caller, alias string) error {
	if !caller.MayUseFace(alias) {
		return caller.Refuse(web.Forbidden.Errorf("this face is not in the API key's allowed_face_ids"))
	}
	return nil
}

func (h handlers) faceByAlias(ctx context.Context, user uuid.UUID, alias string) (consent.Face, error) {
	if !aliasPattern.MatchString(alias) {
		return consent.Face{}, web.NotFound.Errorf("face not found")
	}
	return h.consent.Face(ctx, user, alias)
}

func (h handlers) faceInPath(r *http.Request) (consent.Face, error) {
	caller, alias := auth.From(r.Context()), r.PathValue("alias")
	if err := mayUseFace(caller, alias); err != nil {
		return consent.Face{}, err
	}
	return h.faceByAlias(r.Context(), caller.User.ID, alias)
}

func (h handlers) createFace(r *http.Request) (wholeFaceView, error) {
	body, err := web.Decode[faceFields](r)
	if err != nil {
		return wholeFaceView{}, err
	}
	caller := auth.From(r.Context())
	var face consent.Face
	if err := body.apply(&face); err != nil {
		return wholeFaceView{}, err
	}
	if err := mayUseFace(caller, face.Alias); err != nil {
		return wholeFaceView{}, err
	}
	if face, err = h.consent.CreateFace(r.Context(), caller.User.ID, face.Alias, face.Profile); err != nil {
		return wholeFaceView{}, err
	}
	return h.wholeFace(r.Context(), face)
}

func (h handlers) listFaces(r *http.Request) ([]faceView, error) {
	caller := auth.From(r.Context())
	faces, err := h.consent.Faces(r.Context(), caller.User.ID)
	faces = slices.DeleteFunc(faces, func(face consent.Face) bool { return !caller.MayUseFace(face.Alias) })
	return web.Views(faces, newFaceView), err
}

func (h handlers) getFace(r *http.Request) (wholeFaceView, error) {
	face, err := h.faceInPath(r)
	if err != nil {
		return wholeFaceView{}, err
	}
	return h.wholeFace(r.Context(), face)
}

func (h handlers) patchFace(r *http.Request) (wholeFaceView, error) {
	face, err := h.faceInPath(r)
	if err != nil {
		return wholeFaceView{}, err
	}
	body, err := web.Decode[faceFields](r)
	if err != nil {
		return wholeFaceView{}, err
	}
	if err := mayUseFace(auth.From(r.Context()), *cmp.Or(body.Alias, &face.Alias)); err != nil {
		return wholeFaceView{}, err
	}
	if face, err = h.consent.UpdateFace(r.Context(), face.ID, body.apply); err != nil {
		return wholeFaceView{}, err
	}
	return h.wholeFace(r.Context(), face)
}

func (h handlers) deleteFace(r *http.Request) (faceView, error) {
	face, err := h.faceInPath(r)
	if err != nil {
		return faceView{}, err
	}
	return newFaceView(face), h.consent.DeleteFace(r.Context(), face.ID, h.party(r, auth.From(r.Context()).User.ID), h.deliver)
}
