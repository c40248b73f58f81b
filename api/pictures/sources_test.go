package pictures_test

import (
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/sources"
	"github.com/picdock/picdock/storage/storagetest"
)

const allSources = "/api/picture/sources"

// source is one source, as its caller steers it.
type source struct {
	app         *apitest.App
	token, path string
}

func addSource(app *apitest.App, token string, body apitest.Object) source {
	return source{app, token, fmt.Sprint(allSources, "/", apitest.Data[sources.Source](app.Call(token, "POST", allSources, body)).ID)}
}

func (s source) get() sources.Source {
	return apitest.Data[sources.Source](s.app.Call(s.token, "GET", s.path, nil))
}

func (s source) post(action string, body any) sources.Source {
	return apitest.Data[sources.Source](s.app.Call(s.token, "POST", s.path+"/"+action, body))
}

func (s source) await() (run *sources.Run) {
	s.app.Eventually("the run has ended", func() bool {
		run = s.get().LastRun
		return run != nil && run.Status != sources.Running
	})
	return run
}

func (s source) run() *sources.Run {
	s.post("run", nil)
	return s.await()
}

// feed is a list that a test changes.
type feed struct {
	*apitest.Origin
	text atomic.Value
}

func newFeed(t *testing.T, lines ...string) *feed {
	f := &feed{}
	f.set(lines...)
	f.Origin = apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, f.text.Load().(string)) })
	return f
}

func (f *feed) set(lines ...string) { f.text.Store(strings.Join(lines, "\n")) }

func TestSources(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	admin := func() (accounts.User, string) {
		user := app.User(accounts.RoleAdmin)
		return user, app.Session(user)
	}

	t.Run("a picture is taken once, even if it is trashed", func(t *testing.T) {
		t.Parallel()
		_, session := admin()
		origin := apitest.NewOrigin(t, nil)
		list := newFeed(t, origin.Files(100, 3)...)
		s := addSource(app, session, apitest.Object{"url": list.URL, "limit": 2, "batch": apitest.Object{"tags": []string{"once"}}})
		assert.Equal(t, "2 new; that is a run's limit, so more may be left", s.run().Message)

		dry := source{app, session, fmt.Sprint(allSources, "/", s.post("run", apitest.Object{"dryRun": true}).ID)}
		assert.JSONEq(t, fmt.Sprintf(`[{"url":%q,"line":3}]`, origin.File(102)), string(dry.await().Entries))
		app.Call(session, "POST", dry.path+"/run", nil).Want(http.StatusNotFound)
		assert.Equal(t, 1, s.run().NewCount)

		app.Call(session, "POST", "/api/picture/"+app.Pictures(session, "tag=once").Records[0].ID+"/trash", nil).Want(http.StatusOK)
		last := s.run()
		assert.Equal(t, sources.Run{Time: last.Time, Status: sources.Done, Message: "nothing new"}, *last)
		assert.Equal(t, 3, origin.Requests())
		app.Call(session, "POST", s.path+"/delete", nil).Want(http.StatusOK)
		assert.Equal(t, 2, app.Pictures(session, "tag=once").Total)
	})

	t.Run("only a passing failure is tried again, even once the feed has dropped it", func(t *testing.T) {
		t.Parallel()
		_, session := admin()
		var mended atomic.Bool
		origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
			if apitest.FileNumber(r) >= 0 && !mended.Load() {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
			apitest.ServeFile(w, r)
		})
		list := newFeed(t, "url,author,price", origin.File(200)+",Studio,9", origin.URL+"/gone,,")
		s := addSource(app, session, apitest.Object{"url": list.URL})
		require.Equal(t, 2, s.run().NewCount)
		mended.Store(true)
		list.set(origin.URL + "/gone")
		second := s.run()
		assert.Equal(t, "0 new, and 1 that failed before", second.Message)
		results := app.Call(session, "GET", fmt.Sprintf("/api/picture/batches/%d/results", *second.BatchID), nil)
		assert.Regexp(t, `\n0,2,.*/200.jpg,success,.*,Studio,,,9\n$`, string(results.Body))
		assert.Zero(t, s.run().NewCount)
	})

	t.Run("a list that cannot be read fails its run and starts no batch", func(t *testing.T) {
		t.Parallel()
		_, session := admin()
		secret := apitest.Data[struct{ Secret string }](app.Call(session, "GET", "/api/webhooks/secret", nil)).Secret
		guarded := apitest.NewOriginAt(t, "127.0.0.2", nil)
		for address, want := range map[string]string{
			apitest.NewOrigin(t, nil).URL + "/gone":    "404 Not Found",
			newFeed(t, "<!doctype html><p>Log in").URL: "a web page",
			guarded.URL: "private or reserved",
			apitest.NewOrigin(t, http.RedirectHandler(guarded.URL, http.StatusFound).ServeHTTP).URL: "private or reserved",
		} {
			receiver := app.Receiver(nil)
			address = strings.Replace(address, "://", "://me:hunter2@", 1)
			run := addSource(app, session, apitest.Object{"url": address, "batch": apitest.Object{"webhookUrl": receiver.URL}}).run()
			assert.Equal(t, sources.Failed, run.Status)
			assert.Contains(t, run.Message, want)
			post := receiver.Await(1, secret)[0]
			assert.Equal(t, "source.failed", post.Type)
			assert.Contains(t, string(post.Body), want)
			assert.NotContains(t, string(post.Body), "hunter2")
		}
		assert.Zero(t, guarded.Requests())
		assert.Zero(t, apitest.Data[struct{ Total int }](app.Call(session, "GET", "/api/picture/batches", nil)).Total)
	})

	t.Run("a run has the rights and the budget of its moment", func(t *testing.T) {
		t.Parallel()
		user, session := admin()
		_, other := admin()
		key := app.KeyWith(user, accounts.KeySettings{Name: "cron", Cap: new(apitest.Price)}, auth.PictureUpload)
		keyPath, origin := "/api/auth/api-keys/"+strconv.FormatInt(key.ID, 10), apitest.NewOrigin(t, nil)
		list := newFeed(t, origin.Files(300, 2)...)
		s := addSource(app, key.Plaintext, apitest.Object{"url": list.URL, "batch": apitest.Object{"tags": []string{"paid"}}})
		s.token = other
		s.run()
		assert.Equal(t, 1, app.Pictures(session, "tag=paid").Total)
		assert.Contains(t, s.run().Message, "budget")
		app.Call(other, "POST", s.path+"/update", nil).Want(http.StatusForbidden)

		app.Call(session, "POST", "/v1/billing/topup", apitest.Object{"key_id": key.UUID, "amount_usd": 1}).Want(http.StatusOK)
		successor := apitest.Data[struct{ Key struct{ ID string } }](app.Call(session, "POST", keyPath+"/rotate", apitest.Object{"graceHours": 0})).Key
		assert.Equal(t, 1, s.run().NewCount)
		assert.Equal(t, 2, app.Pictures(session, "tag=paid").Total)

		asked := list.Requests()
		app.Call(session, "POST", "/api/auth/api-keys/"+successor.ID+"/revoke", nil).Want(http.StatusOK)
		assert.Contains(t, s.run().Message, "revoked")
		assert.Nil(t, source{app, session, s.path}.post("update", nil).KeyID)
		storagetest.SetRoleAndBan(t, app.Store, user.ID, accounts.RoleAdmin, true)
		assert.Contains(t, s.run().Message, "banned")
		storagetest.SetRoleAndBan(t, app.Store, user.ID, accounts.RoleUser, false)
		assert.Contains(t, s.run().Message, "no longer an admin")
		assert.Equal(t, asked, list.Requests())
	})

	t.Run("a URL that is too long is cut before it is stored", func(t *testing.T) {
		t.Parallel()
		_, session := admin()
		run := addSource(app, session, apitest.Object{"url": newFeed(t, "http://127.0.0.1/"+strings.Repeat("é", 100_000)).URL}).run()
		items := app.Call(session, "GET", fmt.Sprintf("/api/picture/batches/%d/items", *run.BatchID), nil).Want(http.StatusOK).Body
		assert.Contains(t, string(items), "invalid_url")
		assert.Less(t, len(items), 20<<10)
	})

	t.Run("an app's source runs for as long as its grant stands", func(t *testing.T) {
		t.Parallel()
		user, session := admin()
		client, _, err := app.Store.CreateApp(t.Context(), user.ID, "app", []string{"https://app.example"}, false)
		require.NoError(t, err)
		ask := accounts.Code{App: client.ID}
		code, err := app.Store.CreateGrant(t.Context(), accounts.NewKey{Owner: user.ID, Scopes: []string{auth.PictureUpload}}, ask, auth.CommandLine)
		require.NoError(t, err)
		tokens, err := app.Store.RedeemCode(t.Context(), code, ask, netip.Addr{})
		require.NoError(t, err)
		s := addSource(app, tokens.Access, apitest.Object{"url": newFeed(t).URL})
		s.token = session

		storagetest.ExpireKeys(t, app.Store, user.ID)
		assert.Equal(t, "nothing new", s.run().Message)
		require.NoError(t, app.Store.RevokeToken(t.Context(), client.ID, tokens.Refresh, netip.Addr{}))
		assert.Contains(t, s.run().Message, "revoked")
	})

	t.Run("an update keeps what it does not name", func(t *testing.T) {
		t.Parallel()
		user, session := admin()
		list := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
			if _, password, _ := r.BasicAuth(); r.Header.Get("X-Key") != "token" || password != "hunter2" {
				w.WriteHeader(http.StatusUnauthorized)
			}
		})
		space := apitest.Data[struct{ ID string }](app.Call(session, "POST", "/api/space", apitest.Object{"name": "ours"})).ID
		s := addSource(app, session, apitest.Object{"url": strings.Replace(list.URL, "://", "://me:hunter2@", 1), "schedule": "@yearly", "batch": apitest.Object{
			"space_id": space, "tags": []string{"a"}, "headers": apitest.Object{"*": apitest.Object{"X-Key": "token"}},
		}})
		assert.Nil(t, s.post("pause", nil).NextRunTime)
		assert.Equal(t, time.January, s.post("resume", nil).NextRunTime.UTC().Month())
		changed := s.post("update", apitest.Object{"url": s.get().URL, "schedule": nil, "batch": apitest.Object{"category": "b", "spaceId": nil}})
		assert.Equal(t, sources.BatchSettings{Category: "b", Tags: []string{"a"}}, changed.Batch)
		assert.Nil(t, changed.NextRunTime)
		assert.Equal(t, sources.Done, s.run().Status)
		assert.NotRegexp(t, "token|hunter2", string(app.Call(session, "GET", allSources, nil).Body))

		elsewhere := apitest.NewOrigin(t, func(_ http.ResponseWriter, r *http.Request) { assert.Empty(t, r.Header.Get("X-Key")) })
		refusal := app.Call(session, "POST", s.path+"/update", apitest.Object{"url": elsewhere.URL}).Want(http.StatusBadRequest)
		assert.Contains(t, string(refusal.Body), "send batch.headers again")
		s.post("update", apitest.Object{"url": elsewhere.URL, "batch": apitest.Object{"headers": apitest.Object{}}})
		s.run()
		assert.Equal(t, 1, elsewhere.Requests())

		spaceID, _ := strconv.ParseInt(space, 10, 64)
		bounded := app.KeyWith(user, accounts.KeySettings{Name: "bounded", SpaceIDs: []int64{spaceID}}, auth.PictureUpload).Plaintext
		app.Call(bounded, "POST", s.path+"/run", nil).Want(http.StatusNotFound)
		app.Call(bounded, "POST", allSources, apitest.Object{"url": list.URL}).Want(http.StatusForbidden)
	})
}

func TestASourcesRunsHappenOnceAndNeverOverlap(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	release := make(chan struct{})
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		<-release
		apitest.ServeFile(w, r)
	})
	list, key := newFeed(t, origin.File(1)), app.AdminKey()
	s := addSource(app, key, apitest.Object{"url": list.URL, "schedule": "@yearly"})
	storagetest.MissRuns(t, app.Store)
	var racers sync.WaitGroup
	queue, err := jobs.NewQueue(app.Store, app.Config.Log)
	require.NoError(t, err)
	for range 3 {
		racers.Go(func() { assert.NoError(t, app.Store.TendSources(t.Context(), queue)) })
		racers.Go(func() { s.post("run", nil) })
	}
	racers.Wait()
	for range 3 {
		app.StartWorker()
	}
	app.Eventually("the picture is asked for", func() bool { return origin.Open() == 1 })

	storagetest.MissRuns(t, app.Store)
	require.NoError(t, app.Store.TendSources(t.Context(), queue))
	first := s.post("run", nil).LastRun
	assert.Equal(t, sources.Running, first.Status)
	assert.Equal(t, 1, list.Requests())
	close(release)
	app.Eventually("the missed runs have become one", func() bool { return s.await().Time.After(first.Time) })
	assert.True(t, s.get().NextRunTime.After(time.Now()))
	assert.Equal(t, []int{2, 1}, []int{list.Requests(), origin.Requests()})
}

func TestASourceTakesLinksThatExpireFirst(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.HostLimits, _ = fetch.ParseHostLimits("1") }})
	asked := make(chan int, 2)
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		asked <- apitest.FileNumber(r)
		apitest.ServeFile(w, r)
	})
	signed := fmt.Sprintf("%s?Expires=%d&Signature=x", origin.File(2), time.Now().Add(time.Hour).Unix())
	addSource(app, app.AdminKey(), apitest.Object{"url": newFeed(t, origin.File(1), signed).URL}).run()
	assert.Equal(t, []int{2, 1}, []int{<-asked, <-asked})
}

func TestASourceKeepsToItsHostsLimitAndPause(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.HostLimits, _ = fetch.ParseHostLimits("1") }})
	var pausedAt atomic.Int64
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		now := time.Now().UnixMilli()
		if at := pausedAt.Load(); at != 0 {
			assert.GreaterOrEqual(t, now-at, int64(1000), "%s was asked for in the pause", r.URL)
		}
		time.Sleep(30 * time.Millisecond)
		switch {
		case r.URL.Path != "/list":
			apitest.ServeFile(w, r)
		case pausedAt.CompareAndSwap(0, now):
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		}
	})
	key := app.AdminKey()
	first, second := addSource(app, key, apitest.Object{"url": origin.URL + "/list"}), addSource(app, key, apitest.Object{"url": origin.URL + "/list"})
	batch := app.QueueBatch(key, apitest.Object{"urlList": origin.Files(0, 12)})
	first.post("run", nil)
	assert.Equal(t, sources.Done, second.run().Status)
	assert.Equal(t, sources.Done, first.await().Status)
	_, final := app.Follow(key, batch, 0).Results()
	assert.Equal(t, 12, final.SuccessCount)
	assert.Equal(t, 1, origin.MostOpen())
}
