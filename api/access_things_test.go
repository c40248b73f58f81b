package api_test

import (
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
)

// thing is something that has an owner, named in every way that its routes name it.
type thing struct {
	ids        []string // for the path's wildcards, in order
	query      string
	body       apitest.Object
	businesses bool // it is a business's, not a user's
}

// A maker makes a fresh thing, since its owner's call may use it up.
type maker func(owners) thing

// owners are an admin and a business that own things, and others who do not.
type owners struct {
	*apitest.App
	user, stranger  accounts.User
	otherAdmin      accounts.User
	session         string
	business, rival apitest.Business
	pictureURL      string
}

func newOwners(t *testing.T, app *apitest.App) owners {
	picture := sample.PNG(1, 16, 16)
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(picture) }))
	t.Cleanup(origin.Close)
	user := app.User(accounts.RoleAdmin)
	return owners{
		App: app, user: user, session: app.Session(user), stranger: app.User(accounts.RoleUser), otherAdmin: app.User(accounts.RoleAdmin),
		business: app.Business("Owner"), rival: app.Business("Rival"), pictureURL: origin.URL,
	}
}

func (o owners) token(of thing) string {
	if of.businesses {
		return o.business.Key
	}
	return o.session
}

func (o owners) strangers(to thing) []string {
	if to.businesses {
		return []string{o.rival.Key}
	}
	elsewhere, _ := strconv.ParseInt(o.create("/api/space", apitest.Object{"name": "elsewhere"}), 10, 64)
	ownKeyBoundedElsewhere := o.KeyWith(o.user, accounts.KeySettings{SpaceIDs: []int64{elsewhere}}, auth.PictureUpload, auth.PictureRead, auth.PictureManage)
	anotherAdminsKey := o.Key(o.otherAdmin, auth.PictureUpload, auth.PictureManage, auth.V1All)
	return []string{o.Session(o.stranger), o.Key(o.stranger, auth.Everything), ownKeyBoundedElsewhere.Plaintext, anotherAdminsKey}
}

// create posts to a route under /api, and returns the id in its answer.
func (o owners) create(path string, body apitest.Object) string {
	return apitest.Data[struct{ ID string }](o.Call(o.session, "POST", path, body)).ID
}

// finishedBatch returns the id of a batch of one URL, and of the picture that it made.
func (o owners) finishedBatch(url string, spaceID any) (batchID, pictureID string) {
	batchID = o.create("/api/picture/batches", apitest.Object{"urlList": []string{url}, "spaceId": spaceID})
	o.Call(o.session, "GET", "/api/picture/batches/"+batchID+"/events", nil).Want(http.StatusOK)
	items := apitest.Data[struct{ Records []struct{ PictureID string } }](o.Call(o.session, "GET", "/api/picture/batches/"+batchID+"/items", nil))
	return batchID, items.Records[0].PictureID
}

func aKey(o owners) thing {
	key := o.KeyWith(o.user, accounts.KeySettings{Name: "test", Cap: new(accounts.Dollar)}, auth.V1All)
	id := strconv.FormatInt(key.ID, 10)
	return thing{ids: []string{id}, body: apitest.Object{"id": id, "key_id": key.UUID, "amount_usd": 1}}
}

func aBatch(o owners) thing {
	id, _ := o.finishedBatch("ftp://a failure, so that there is something to retry", nil)
	return thing{ids: []string{id}}
}

func aSource(o owners) thing {
	return thing{ids: []string{o.create("/api/picture/sources", apitest.Object{"url": o.pictureURL})}}
}

func aSpace(o owners) thing {
	id := o.create("/api/space", apitest.Object{"name": "private"})
	return thing{ids: []string{id}, query: "?spaceId=" + id, body: apitest.Object{
		"userId": o.stranger.ID, "role": "viewer", "name": "renamed",
		"spaceId": id, "sha256": strings.Repeat("a", 64), "size": 1, "ext": "png", "contentType": "image/png",
	}}
}

func aPicture(o owners) thing {
	_, id := o.finishedBatch(o.pictureURL, aSpace(o).ids[0])
	return thing{ids: []string{id}, query: "?pictureId=" + id, body: apitest.Object{"id": id, "name": "renamed"}}
}

func aSelection(o owners) thing {
	return thing{body: apitest.Object{"action": "trash", "filter": apitest.Object{"spaceId": aSpace(o).ids[0]}}}
}

func anApp(o owners) thing {
	return thing{ids: []string{o.create("/api/oauth/apps", apitest.Object{"name": "test", "redirectUris": []string{publishedSite}})}}
}

func aBusiness(o owners) thing {
	named := apitest.Object{"name": "test"}
	id := apitest.Decode[struct{ ID string }](o.Call(o.session, "POST", "/v1/businesses", named)).ID
	keyID := apitest.Decode[struct{ ID string }](o.Call(o.session, "POST", "/v1/businesses/"+id+"/keys", named)).ID
	return thing{ids: []string{id, keyID}, body: named}
}

func aRequest(o owners) thing {
	return thing{ids: []string{o.Ask(o.business, nil).ID}, businesses: true}
}

func aFace(o owners) thing {
	alias := strings.ToLower(rand.Text())
	o.Call(o.session, "POST", "/v1/faces", apitest.Object{"alias": alias}).Want(http.StatusOK)
	return thing{ids: []string{alias}}
}
