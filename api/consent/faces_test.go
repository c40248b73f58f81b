package consent_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	"image/png"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
)

type quality struct {
	Score float64
	Flags map[string]string
}

type sharedImages struct {
	Profile    object
	Quality    quality
	Photos     []object
	PhotoCount int `json:"photo_count"`
}

func (w world) face(alias string) sharedImages {
	return apitest.Decode[sharedImages](w.Call(w.session, "GET", "/v1/faces/"+alias, nil).Want(200))
}

// sweep checks that every ref_count is right, and removes the blobs that have no reference.
func (w world) sweep(t *testing.T) {
	miscounts, err := w.Store.Miscounts(t.Context())
	require.NoError(t, err)
	assert.Empty(t, miscounts)
	_, err = w.Store.SweepBlobs(t.Context(), w.Bucket.Delete)
	require.NoError(t, err)
}

func (w world) isStored(t *testing.T, file []byte) bool {
	blob, err := w.Store.Blob(t.Context(), fmt.Sprintf("%x", sha256.Sum256(file)))
	require.NoError(t, err)
	return blob.State == library.BlobReady
}

func TestFaces(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})

	t.Run("a patch changes only what it names", func(t *testing.T) {
		w.Call(w.session, "POST", "/v1/faces", object{"alias": "zoë", "profile": object{"gender": "woman", "hair_color": "red"}}).Want(200)
		w.Call(w.session, "PATCH", "/v1/faces/zoë", object{"alias": "zoe", "profile": object{"hair_color": nil, "age_range": "25_34"}}).Want(200)
		assert.Equal(t, object{"display_name": nil, "gender": "woman", "age_range": "25_34", "hair_color": nil, "ethnicity": nil, "body_type": nil},
			w.face("zoe").Profile)
		w.Call(w.session, "PATCH", "/v1/faces/zoe", object{"alias": "me"}).Want(409)
	})
	t.Run("bad input is named", func(t *testing.T) {
		for body, field := range map[string]string{
			`{}`: "alias", `{"alias":"a/b"}`: "alias", `{"alias":".."}`: "alias", `{"alias":"a","profile":[]}`: "profile",
			`{"alias":"a","profile":{"gender":1}}`: "profile", `{"alias":"a","profile":{"gender":"\u0000"}}`: "profile.gender",
		} {
			assert.Contains(t, string(w.Call(w.session, "POST", "/v1/faces", body).Want(400).Body), field)
		}
		w.Call(w.session, "POST", "/v1/faces", object{"alias": "me"}).Want(409)
		w.Call(w.session, "GET", "/v1/faces/%00", nil).Want(404)
	})
	t.Run("a face is its owner's alone", func(t *testing.T) {
		for _, method := range []string{"GET", "PATCH", "DELETE"} {
			w.Call(w.business.Session, method, "/v1/faces/me", nil).Want(404)
		}
		assert.JSONEq(t, `[]`, string(w.Call(w.business.Session, "GET", "/v1/faces", nil).Body))
	})
	t.Run("a key keeps to its faces", func(t *testing.T) {
		key := w.KeyWith(w.business.Owner, accounts.KeySettings{AllowedFaces: []string{"alice"}}, auth.V1Faces).Plaintext
		w.Call(w.business.Session, "POST", "/v1/faces", object{"alias": "bob"}).Want(200)
		w.Call(key, "POST", "/v1/faces", object{"alias": "alice"}).Want(200)
		w.Call(key, "POST", "/v1/faces", object{"alias": "carol"}).Want(403)
		w.Call(key, "PATCH", "/v1/faces/alice", object{"alias": "carol"}).Want(403)
		for _, route := range []string{"GET bob", "PATCH bob", "DELETE bob", "POST bob/photos", "DELETE bob/photos/1"} {
			method, path, _ := strings.Cut(route, " ")
			w.Call(key, method, "/v1/faces/"+path, nil).Want(403)
		}
		assert.Len(t, apitest.Decode[[]object](w.Call(key, "GET", "/v1/faces", nil)), 1)
	})
}

func TestSharedPhotos(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{})
	w.Call(w.session, "POST", "/v1/faces", object{"alias": "private"}).Want(200)
	photo, private := w.addPhoto("me", "Front", phonePhoto()), w.addPhoto("private", "front", sample.JPEG(2, 64, 64))
	first, second := w.Ask(w.business, nil), w.Ask(w.business, nil)
	var links []string
	for _, request := range []apitest.ConsentRequest{first, second} {
		w.try(request, "approved").Want(200)
		shared := apitest.Data[sharedImages](w.images(request))
		require.Equal(t, 1, shared.PhotoCount)
		assert.Subset(t, shared.Photos[0], object{"id": photo["id"], "angle_category": "front"})
		expires, err := time.Parse(time.RFC3339, shared.Photos[0]["url_expires_at"].(string))
		require.NoError(t, err)
		assert.WithinDuration(t, time.Now().Add(time.Hour), expires, 5*time.Minute)
		links = append(links, shared.Photos[0]["signed_url"].(string))
	}
	w.wantLikeness(t, links[0])

	path, _, _ := strings.Cut(strings.TrimPrefix(links[0], w.URL), "?")
	for name, link := range map[string]string{
		"unsigned":        path,
		"expired":         web.NewSigner(w.URL, w.Config.Secret).Link(path, time.Now().Add(-time.Second)),
		"another photo":   strings.Replace(links[0], photo["id"].(string), private["id"].(string), 1),
		"another request": strings.Replace(links[0], first.ID, second.ID, 1),
		"the thumbnail":   strings.Replace(links[0], "for/"+first.ID, "thumb", 1),
	} {
		assert.Equal(t, 403, w.Call("", "GET", link, nil).Status, name)
	}
	gallery := w.Call(w.Session(w.User(accounts.RoleAdmin)), "GET", "/api/picture/list", nil)
	assert.Zero(t, apitest.Data[struct{ Total int }](gallery).Total)

	w.try(first, "revoked").Want(200)
	wantError(t, w.Call("", "GET", links[0], nil), 403, "CONSUMER_NOT_CONNECTED")
	w.wantLikeness(t, links[1])

	w.Call(w.session, "DELETE", "/v1/faces/me", nil).Want(200)
	wantError(t, w.Call("", "GET", links[1], nil), 403, "CONSUMER_NOT_CONNECTED")
	assert.Equal(t, []string{"pending by business", "approved by customer", "revoked by customer"}, w.history(second))
	w.sweep(t)
	assert.False(t, w.isStored(t, phonePhoto()))
}

func TestALostLikenessIsMadeAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{})
	w.addPhoto("me", "front", phonePhoto())
	request := w.Ask(w.business, nil)
	w.try(request, "approved").Want(200)
	links := map[library.Folder]any{
		library.Likenesses: apitest.Data[sharedImages](w.images(request)).Photos[0]["signed_url"],
		library.Thumbs:     w.face("me").Photos[0]["thumbnail_url"],
	}
	for folder, link := range links {
		require.NoError(t, w.Bucket.Delete(t.Context(), w.Objects(string(folder))...))
		w.Call("", "GET", link.(string), nil).Want(503)
		w.Eventually("it is mended", func() bool { return w.isStored(t, phonePhoto()) })
		w.Download(link.(string))
	}
}

func TestPhotosShareOneBlob(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{})
	w.Call(w.session, "POST", "/v1/faces", object{"alias": "twin"}).Want(200)
	file := sample.JPEG(3, 64, 64)
	var senders sync.WaitGroup
	for range 3 {
		senders.Go(func() { w.addPhoto("me", "front", file) })
		senders.Go(func() { w.addPhoto("me", "left", file) })
		senders.Go(func() { w.addPhoto("twin", "front", file) })
	}
	senders.Wait()
	assert.Equal(t, 2, w.face("me").PhotoCount, "a repeat adds nothing")
	last := w.face("twin").Photos[0]
	assert.Equal(t, "image/webp", w.Call("", "GET", last["thumbnail_url"].(string), nil).Want(200).Header.Get("Content-Type"))
	w.sweep(t)

	w.Call(w.session, "DELETE", fmt.Sprint("/v1/faces/me/photos/", last["id"]), nil).Want(404)
	w.Call(w.session, "DELETE", "/v1/faces/me", nil).Want(200)
	w.sweep(t)
	assert.True(t, w.isStored(t, file))

	w.Call(w.session, "DELETE", fmt.Sprint("/v1/faces/twin/photos/", last["id"]), nil).Want(200)
	w.sweep(t)
	assert.False(t, w.isStored(t, file))
	w.Call("", "GET", last["thumbnail_url"].(string), nil).Want(404)
}

func TestFaceDeletedWhileItsPhotoIsOnTheWay(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	answer := make(chan apitest.Response, 1)
	go func() { answer <- w.upload(w.session, "/v1/faces/me/photos", "a.jpg", phonePhoto(), nil) }()
	w.Eventually("the upload is queued", func() bool {
		_, err := w.Store.Ingest(t.Context(), 1)
		return err == nil
	})

	w.Call(w.session, "DELETE", "/v1/faces/me", nil).Want(200)
	w.StartWorker()

	assert.Contains(t, string((<-answer).Want(400).Body), "the face was deleted")
	w.sweep(t)
	assert.False(t, w.isStored(t, phonePhoto()))
}

func TestBadPhotos(t *testing.T) {
	t.Parallel()
	const limit, photos = 100_000, "/v1/faces/me/photos"
	w := newWorld(t, apitest.Options{Front: func(cfg *api.Config) { cfg.MaxBytes = limit }})
	good := phonePhoto()

	assert.Contains(t, string(w.upload(w.session, photos, "notes.jpg", []byte("<html>"), nil).Want(400).Body), "not_an_image")
	assert.Contains(t, string(w.upload(w.session, photos, "empty.jpg", nil, nil).Want(400).Body), "empty.jpg")
	assert.Contains(t, string(w.upload(w.session, photos, "half.jpg", good[:len(good)/2], nil).Want(400).Body), "corrupt_image")
	w.upload(w.session, photos, "big.jpg", make([]byte, limit+1), nil).Want(413)
	w.upload(w.session, photos, "", good, nil).Want(400)
	w.upload(w.session, photos, "a.jpg", good, map[string]string{"angle_category": "\x00"}).Want(400)
	w.Call(w.session, "POST", photos, object{"file": "a.jpg"}).Want(400)
	assert.Zero(t, w.face("me").PhotoCount)

	frozen := w.KeyWith(w.customer, accounts.KeySettings{Frozen: true}, auth.V1Faces).Plaintext
	w.upload(frozen, photos, "a.jpg", good, nil).Want(402)

	added := apitest.Decode[object](w.upload(w.session, photos, "C:\\Users\\caf\xe9.HEIC", good, nil).Want(200))
	assert.Subset(t, added, object{"file_name": "café.jpg", "angle_category": "other"})
}

// stripes draws grey bands around a level. With no edge they melt into each other.
func stripes(width, level int, edge float64) image.Image {
	picture := image.NewGray(image.Rect(0, 0, 320, 240))
	for i := range picture.Pix {
		wave := math.Sin(float64(i%320) * math.Pi / float64(width))
		picture.Pix[i] = uint8(float64(level) * (1 + 0.6*max(-1, min(1, wave*(1+edge)))))
	}
	return picture
}

func TestQualityFollowsThePixels(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{})
	sharp := stripes(20, 128, 100)
	measure := func(alias string, pictures ...image.Image) quality {
		w.Call(w.session, "POST", "/v1/faces", object{"alias": alias}).Want(200)
		for i, picture := range pictures {
			var file bytes.Buffer
			require.NoError(t, png.Encode(&file, picture))
			w.addPhoto(alias, fmt.Sprint("angle ", i), file.Bytes())
		}
		return w.face(alias).Quality
	}

	plain := measure("plain", sharp)
	photo := w.face("plain").Photos[0]
	assert.InDelta(t, 0.35*photo["sharpness"].(float64)+0.25*photo["exposure"].(float64)+0.15*240/1024+0.25/3, plain.Score, 0.0051)
	assert.Subset(t, plain.Flags, map[string]string{"lighting": "good", "resolution": "poor", "variety": "weak"})
	assert.Zero(t, measure("none").Score)
	assert.Less(t, measure("blurred", stripes(20, 128, 0)).Score, plain.Score)
	assert.Equal(t, "poor", measure("dark", stripes(20, 12, 100)).Flags["lighting"])
	assert.Equal(t, "strong", measure("varied", sharp, stripes(21, 128, 100), stripes(22, 128, 100)).Flags["variety"])
	assert.Equal(t, plain, measure("repeated", sharp, sharp, sharp), "one file under three angles is one photo")
}
