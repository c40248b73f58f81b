package account_test

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/sources"
	"github.com/picdock/picdock/storage/storagetest"
)

// awaitGone waits until neither the database nor a key in the bucket holds any of the traces.
func (s site) awaitGone(traces ...string) {
	s.t.Helper()
	var left []string
	defer func() { assert.Empty(s.t, left) }()
	s.Eventually("the sweeps have run", func() bool {
		lines := slices.Concat(s.Objects(""), strings.Split(strings.ToLower(storagetest.Dump(s.t, s.Store)), "\n"))
		left = slices.DeleteFunc(lines, func(line string) bool {
			return !slices.ContainsFunc(traces, func(trace string) bool { return strings.Contains(line, trace) })
		})
		return len(left) == 0
	})
}

// runZeldasSource leaves a source that remembers an item to try again, and a dry run of it.
func (s site) runZeldasSource(session, webhookURL string) {
	feed := apitest.NewOrigin(s.t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/zelda.txt" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		fmt.Fprintf(w, "url,author\nhttp://%s/zelda.jpg,zelda", r.Host)
	})
	await := func(answer apitest.Response) {
		path := "/api/picture/sources/" + apitest.Data[withID](answer).ID
		s.Eventually("the run is done", func() bool {
			return apitest.Data[sources.Source](s.Call(session, "GET", path, nil)).LastRun.Status == sources.Done
		})
	}
	source := apitest.Data[withID](s.Call(session, "POST", "/api/picture/sources", object{
		"name": "zelda's feed", "url": strings.Replace(feed.URL, "://", "://zelda:hunter2@", 1) + "/zelda.txt",
		"batch": object{"headers": object{"*": object{"Referer": "zelda"}}, "webhookUrl": webhookURL},
	}))
	await(s.Call(session, "POST", "/api/picture/sources/"+source.ID+"/run", nil))
	await(s.Call(session, "POST", "/api/picture/sources/"+source.ID+"/run", object{"dryRun": true}))
}

// Everything that Zelda types has her name in it, so one search finds what stays.
func TestAnAccountIsExportedAndErasedWhole(t *testing.T) {
	s := newSite(t, apitest.Options{})
	zelda, friend := s.person(accounts.RoleAdmin, "zelda@example.com", "Zelda"), s.Session(s.User(accounts.RoleUser))
	private, fetched, portrait, shared, staged, friends := apitest.File(1), apitest.File(2), apitest.File(3), apitest.File(4), apitest.File(5), apitest.File(6)
	origin, receiver := apitest.NewOrigin(t, nil), s.Receiver(nil)
	silent := apitest.NewOrigin(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })

	own, together := s.space(zelda.session, "zelda's own"), s.space(zelda.session, "together")
	s.Call(zelda.session, "POST", "/api/space/"+together+"/members", object{"userId": apitest.Data[struct{ Account withID }](s.Call(friend, "GET", "/auth/export", nil)).Account.ID, "role": "editor"}).Want(200)
	key := s.newKey(zelda.session, object{"scopes": pictureScopes, "description": "zelda's cron"})
	picture := s.Upload(key.Plaintext, private, object{"spaceId": own, "name": "zelda at home", "tags": []string{"zelda"}, "meta": object{"who": "zelda"}})
	s.Download(picture.URL + "&w=20")
	s.Call(zelda.session, "POST", keysPath+"/"+key.Key.ID+"/rotate", nil).Want(200)
	s.Upload(zelda.session, shared, object{"spaceId": together, "category": "zelda"})
	stagingKey := s.Stage(zelda.session, staged, nil)["stagingKey"].(string)
	s.StartBatch(zelda.session, object{
		"name": "zelda's list", "spaceId": own, "headers": object{"*": object{"Referer": "zelda"}}, "webhookUrl": receiver.URL + "/zelda",
		"urlList": []any{object{"url": origin.File(2) + "?zelda", "meta": object{"who": "zelda"}}, object{"url": origin.File(1), "creator": "zelda"}, origin.URL + "/zelda"},
	}).Results()
	s.QueueBatch(zelda.session, object{"urlList": []string{silent.URL + "/zelda.jpg"}})
	s.runZeldasSource(zelda.session, receiver.URL)
	s.Call(zelda.session, "POST", "/api/oauth/apps", object{"name": "zelda's app", "redirectUris": []string{shop}}).Want(200)
	hers := apitest.Decode[apitest.Business](s.Call(zelda.session, "POST", "/v1/businesses", object{"name": "zelda inc"}))
	hers.Session = zelda.session
	hers.Key = s.BusinessKey(hers)
	s.addFace(zelda.session, "zelda", "zelda.jpg", portrait)
	s.addPhoto(zelda.session, "zelda", "zelda-side.jpg", shared).Want(200)
	toHerself := s.Ask(hers, object{"webhook_url": receiver.URL})
	s.approve(zelda.session, toHerself, "zelda")
	assert.Equal(t, []string{"pending by business", "approved by owner"}, s.history(hers, toHerself))

	studio := s.Business("Studio")
	granted := s.Ask(studio, object{
		"customer_name": "Zelda", "customer_email": "Zelda@example.com", "reference_id": "zelda@example.com", "request_reason": "For zelda@example.com",
		"redirect_url": shop + "/?who=zelda%40example.com", "webhook_url": receiver.URL,
	})
	s.approve(zelda.session, granted, "zelda")
	s.Ask(studio, object{"customer_name": "Zelda", "customer_email": "zelda@example.com"})
	kept := []apitest.Picture{s.Upload(friend, shared, nil), s.Upload(friend, friends, object{"spaceId": together})}

	export := s.Call(zelda.session, "GET", "/auth/export", nil).Want(200)
	for name, records := range apitest.Data[map[string]any](export) {
		if name != "grants" {
			assert.NotEmpty(t, records, name)
		}
	}
	for _, secret := range []string{"argon2", key.Plaintext, hers.WebhookSecret, "Referer", "hunter2"} {
		assert.NotContains(t, string(export.Body), secret)
	}
	zipped := s.Call(zelda.session, "GET", "/auth/export?format=zip", nil).Want(200).Body
	archive, err := zip.NewReader(bytes.NewReader(zipped), int64(len(zipped)))
	require.NoError(t, err)
	assert.Len(t, archive.File, 5)
	for _, file := range [][]byte{private, fetched, portrait, shared} {
		content, err := fs.ReadFile(archive, "files/"+hashOf(file)+".jpg")
		assert.True(t, bytes.Equal(file, content), err)
	}

	refused(t, s.Call(zelda.session, "DELETE", "/auth/account", object{"password": "a guess"}), 403, "password is wrong")
	s.Call(zelda.session, "DELETE", "/auth/account", object{"password": password}).Want(200)
	s.Call(zelda.session, "GET", "/auth/export", nil).Want(401)
	s.awaitGone("zelda", zelda.ID.String(), hashOf(private), hashOf(fetched), hashOf(portrait), "likenesses/", "variants/")
	s.Eventually("her upload has left staging", func() bool { return len(s.Objects(stagingKey)) == 0 })

	assert.Equal(t, shared, s.Download(s.Picture(friend, kept[0].ID).OriginalURL))
	assert.Equal(t, friends, s.Download(s.Picture(friend, kept[1].ID).OriginalURL))
	assert.Equal(t, []struct{ Name, Role string }{{"together", "admin"}}, apitest.Data[[]struct{ Name, Role string }](s.Call(friend, "GET", "/api/space/list", nil)))
	assert.Equal(t, []string{"pending by business", "approved by customer", "revoked by customer"}, s.history(studio, granted))
	s.Eventually("the studio is told", func() bool {
		return slices.ContainsFunc(receiver.Posts(), func(post apitest.Webhook) bool { return post.Type == "request.revoked" })
	})
	assert.Equal(t, 2, s.RequireConsistent())
}

func TestErasureTakesAFileThatIsOnItsWayIn(t *testing.T) {
	s := newSite(t, apitest.Options{NoWorker: true})
	s.StartWorker("fetch", "maintenance") // so that the file waits under work/ for a renderer
	zelda := s.person(accounts.RoleAdmin, "zelda@example.com", "Zelda")
	s.QueueBatch(zelda.session, object{"urlList": []string{apitest.NewOrigin(t, nil).File(1)}})
	s.Eventually("it is fetched", func() bool { return storagetest.Jobs(t, s.Store, "render", "available") == 1 })
	s.Call(zelda.session, "DELETE", "/auth/account", object{"password": password}).Want(200)
	s.awaitGone("zelda", hashOf(apitest.File(1)))
}

// slowLikenesses is a bucket that holds each likeness back until it is released.
type slowLikenesses struct {
	objects.Bucket
	reached, release chan struct{}
}

func (b slowLikenesses) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if strings.HasPrefix(key, "likenesses/") {
		b.reached <- struct{}{}
		<-b.release
	}
	return b.Bucket.Put(ctx, key, body, size)
}

func TestErasureTakesALikenessThatIsBeingWritten(t *testing.T) {
	reached, release := make(chan struct{}), make(chan struct{})
	s := newSite(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.Bucket = slowLikenesses{cfg.Bucket, reached, release} }})
	zelda, shared := s.person(accounts.RoleUser, "zelda@example.com", "Zelda"), apitest.File(1)
	kept := s.Upload(s.admin, shared, nil)
	s.Call(zelda.session, "POST", "/v1/faces", object{"alias": "me"}).Want(200)
	var sending sync.WaitGroup
	defer sending.Wait()
	sending.Go(func() { assert.Equal(t, 404, s.addPhoto(zelda.session, "me", "zelda.jpg", shared).Status) })
	<-reached
	assert.Equal(t, 200, s.Call(zelda.session, "DELETE", "/auth/account", object{"password": password}).Status)
	close(release)
	s.Eventually("the likeness has been written", func() bool { return len(s.Objects("likenesses/")) == 1 })

	storagetest.AgeLikenesses(t, s.Store, time.Minute)
	s.Call(s.admin, "POST", "/api/space/"+s.space(s.admin, "x")+"/delete", nil).Want(200) // which starts a sweep
	s.awaitGone("zelda", "likenesses/")
	assert.Equal(t, shared, s.Download(kept.OriginalURL))
}

func TestTheLastAdminCannotBeErased(t *testing.T) {
	t.Parallel()
	s := site{App: apitest.New(t, apitest.Options{NoWorker: true}), t: t}
	admins := []person{s.person(accounts.RoleAdmin, "a@example.com", ""), s.person(accounts.RoleAdmin, "b@example.com", "")}
	assert.Equal(t, map[int]int{200: 1, 409: 1}, race(2, func(i int) apitest.Response {
		return s.Call(admins[i].session, "DELETE", "/auth/account", object{"password": password})
	}))
}

func TestADeletionLeavesNothing(t *testing.T) {
	s := newSite(t, apitest.Options{})
	owner, member := s.User(accounts.RoleUser), s.User(accounts.RoleUser)
	session, members := s.Session(owner), s.Session(member)

	shared, alone := apitest.File(1), apitest.File(2)
	picture := s.Upload(members, shared, nil)
	photo := s.addFace(session, "zelda", "zelda-front.jpg", shared)
	s.Call(session, "DELETE", "/v1/faces/zelda/photos/"+photo, nil).Want(200)
	assert.NotContains(t, storagetest.Dump(t, s.Store), "zelda-front")
	s.addPhoto(session, "zelda", "zelda-side.jpg", alone).Want(200)
	s.addPhoto(session, "zelda", "zelda.txt", []byte("no picture")).Want(400)
	twin := apitest.File(4)
	s.addPhoto(session, "zelda", "zelda-twin.jpg", twin).Want(200)
	s.addFace(members, "twin", "twin.jpg", twin)
	s.Call(session, "DELETE", "/v1/faces/zelda", nil).Want(200)

	space := s.space(session, "doomed")
	path := "/api/space/" + space
	s.Call(session, "POST", path+"/members", object{"email": strings.ToUpper(member.Email), "role": "admin"}).Want(200)
	assert.Equal(t, []struct {
		Email   string
		IsOwner bool
	}{{owner.Email, true}, {member.Email, false}}, apitest.Data[[]struct {
		Email   string
		IsOwner bool
	}](s.Call(members, "GET", path+"/members", nil)))
	inside := s.Upload(members, apitest.File(3), object{"spaceId": space, "tags": []string{"doomed"}})
	refused(t, s.Call(members, "POST", path+"/delete", nil), 403, "only its owner")
	s.Call(session, "POST", path+"/delete", nil).Want(200)
	s.Call(s.admin, "GET", "/api/picture/"+inside.ID, nil).Want(404)

	s.awaitGone("zelda", "doomed", hashOf(alone), inside.SHA256, "likenesses/"+hashOf(shared)[:2]+"/"+hashOf(shared))
	s.Eventually("staging is empty", func() bool { return len(s.Objects("staging/")) == 0 })
	assert.Equal(t, shared, s.Download(picture.OriginalURL))
	assert.Len(t, s.Objects("likenesses/"), 1, "that of the twin's face")
	assert.Equal(t, 2, s.RequireConsistent())
}
