package account_test

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/storagetest"
)

const shop = "https://shop.example"

var pictureScopes = []string{auth.PictureUpload, auth.PictureRead, auth.PictureManage}

func TestKeysStayWithinTheirBounds(t *testing.T) {
	s := newSite(t, apitest.Options{})
	admin, stranger := s.User(accounts.RoleAdmin), s.Session(s.User(accounts.RoleUser))
	session, origin := s.Session(admin), apitest.NewOrigin(t, nil)
	strangersSpace := s.space(stranger, "private")
	private := s.Upload(stranger, apitest.File(1), object{"spaceId": strangersSpace})
	public := s.Upload(session, apitest.File(2), nil)

	t.Run("an admin's key has an admin's reach only with the scope for it", func(t *testing.T) {
		upload, manage := s.Key(admin, auth.PictureUpload), s.Key(admin, auth.PictureManage)
		refused(t, s.Finalize(upload, object{"pictureId": private.ID}), 404, "40400")
		assert.False(t, s.Check(upload, apitest.File(1)).Duplicate)
		assert.NotContains(t, string(s.Call(manage, "POST", "/api/picture/update", object{"id": public.ID}).Want(200).Body), "/media/")

		space := "/api/space/" + strangersSpace
		for _, key := range []string{manage, s.Key(admin, pictureScopes...)} {
			s.Call(key, "POST", space+"/members", object{"userId": admin.ID, "role": "admin"}).Want(403)
			s.Call(key, "POST", space+"/delete", nil).Want(403)
		}
		batch := s.QueueBatch(s.admin, object{"urlList": []string{origin.File(3)}})
		s.Call(upload, "POST", "/api/picture/batches/"+batch+"/cancel", nil).Want(404)
		s.Call(s.Key(admin, auth.PictureUpload, auth.AdminAll), "POST", "/api/picture/batches/"+batch+"/cancel", nil).Want(200)
	})

	t.Run("a signed source is shown whole only to its owner and admins", func(t *testing.T) {
		signed := origin.File(4) + "?signature=secret"
		items, _ := s.StartBatch(session, object{"urlList": []string{signed}}).Results()
		assert.Equal(t, signed, s.Picture(session, items[0].PictureID).SourceURL)
		assert.Equal(t, origin.File(4), s.Picture(stranger, items[0].PictureID).SourceURL)
		assert.Equal(t, origin.File(4), apitest.Data[apitest.Picture](s.Finalize(stranger, object{"pictureId": items[0].PictureID})).SourceURL)
	})

	t.Run("a key bounded to a space reaches nothing else, even once rotated", func(t *testing.T) {
		inside, outside := s.space(session, "inside"), s.space(session, "outside")
		first := s.newKey(session, object{"scopes": pictureScopes, "spaceIds": []string{inside}})
		key := apitest.Data[madeKey](s.Call(session, "POST", keysPath+"/"+first.Key.ID+"/rotate", nil)).Plaintext
		own := apitest.Data[apitest.Picture](s.Finalize(session, object{"pictureId": public.ID, "spaceId": inside}))
		s.Picture(key, own.ID)
		s.Finalize(key, object{"pictureId": own.ID, "spaceId": inside}).Want(200)
		for _, target := range []any{nil, outside} {
			s.Finalize(key, object{"pictureId": own.ID, "spaceId": target}).Want(403)
			s.Call(key, "POST", "/api/picture/batches", object{"urlList": []string{origin.File(5)}, "spaceId": target}).Want(403)
			moved := s.Call(key, "POST", "/api/picture/bulk", object{"ids": []string{own.ID}, "action": "move", "spaceId": target})
			assert.GreaterOrEqual(t, moved.Status, 400)
		}
		s.Call(key, "GET", "/api/picture/"+public.ID, nil).Want(404)
		s.Call(key, "GET", "/api/picture/"+private.ID, nil).Want(404)
		s.Call(key, "GET", "/api/picture/tags", nil).Want(403)
		assert.NotContains(t, string(s.Call(key, "GET", "/api/picture/similar/list?pictureId="+own.ID, nil).Want(200).Body), `"spaceId":null`)
		assert.Len(t, apitest.Data[[]withID](s.Call(key, "GET", "/api/space/list", nil)), 1)

		s.Call(session, "POST", "/api/space/"+inside+"/delete", nil).Want(200)
		s.Call(key, "GET", "/api/picture/"+public.ID, nil).Want(404)

		refused(t, s.Call(session, "POST", keysPath, object{"name": "x", "scopes": []string{auth.AdminAll}, "spaceIds": []string{outside}}), 400, "spaceIds")
		s.Call(stranger, "POST", keysPath, object{"name": "x", "scopes": pictureScopes, "spaceIds": []string{outside}}).Want(403)
	})

	t.Run("a publishable key learns nothing of what is stored", func(t *testing.T) {
		space := s.space(stranger, "guests")
		fields := object{"keyType": "publishable", "spaceIds": []string{space}, "allowedOrigins": []string{shop}, "rateLimitRpm": 100, "budgetUsd": 0.002}
		for _, needed := range []string{"spaceIds", "allowedOrigins", "rateLimitRpm", "budgetUsd"} {
			lacking := maps.Clone(fields)
			lacking["name"] = "x"
			delete(lacking, needed)
			refused(t, s.Call(stranger, "POST", keysPath, lacking), 400, needed)
		}
		issued := s.newKey(stranger, fields)
		key := issued.Plaintext
		require.True(t, strings.HasPrefix(key, "iph_pub_"))
		s.Call(stranger, "PATCH", "/v1/auth/api-keys/"+issued.Key.ID, object{"budget_usd": nil}).Want(400)
		known := apitest.File(6)
		twin := s.Upload(stranger, known, object{"spaceId": space})

		s.fromPage("https://other.example", key, "POST", check, apitest.Claim(known, nil)).Want(403)
		s.Call(key, "POST", check, apitest.Claim(known, nil)).Want(403)
		s.fromPage(shop, key, "POST", check, apitest.Claim(known, object{"spaceId": strangersSpace})).Want(403)
		for _, copying := range []object{{"pictureId": public.ID}, apitest.Claim(known, nil), apitest.Claim(apitest.File(7), nil)} {
			refused(t, s.fromPage(shop, key, "POST", finalize, copying), 403, "cannot copy")
		}
		ownersUpload := s.Stage(stranger, apitest.File(8), nil)
		s.fromPage(shop, key, "POST", finalize, ownersUpload).Want(403)

		for i, file := range [][]byte{known, apitest.File(7)} {
			answer := s.fromPage(shop, key, "POST", check, apitest.Claim(file, nil))
			assert.Equal(t, shop, answer.Header.Get("Access-Control-Allow-Origin"))
			checked := apitest.Data[object](answer)
			assert.Equal(t, []any{false, nil, nil}, []any{checked["duplicate"], checked["blobId"], checked["pictureId"]})
			claim := apitest.Claim(file, object{"stagingKey": checked["stagingKey"]})
			refused(t, s.fromPage(shop, key, "POST", finalize, claim), 400, "nothing was uploaded")
			assert.Equal(t, shop, s.fromPage(shop, "", "PUT", checked["putUrl"].(string), file).Want(200).Header.Get("Access-Control-Allow-Origin"))

			receipt := apitest.Data[map[string]string](s.fromPage(shop, key, "POST", finalize, claim))
			assert.Equal(t, []string{"id", "url"}, slices.Sorted(maps.Keys(receipt)))
			assert.NotEqual(t, twin.ID, receipt["id"], "an old id would show that the file was known")
			assert.Equal(t, space, s.Picture(stranger, receipt["id"]).SpaceID)
			s.Download(receipt["url"])
			s.Call("", "GET", strings.Replace(receipt["url"], "/preview", "/original", 1), nil).Want(404)
			s.fromPage(shop, key, "GET", "/api/picture/"+receipt["id"], nil).Want(403)
			balance := apitest.Decode[object](s.Call(stranger, "GET", "/v1/billing/balance", nil))
			assert.InDelta(t, 0.001*float64(i+1), balance["spent_usd"], 1e-9, "one charge for each check")
		}
		s.fromPage(shop, key, "POST", check, apitest.Claim(known, nil)).Want(402)
	})

	t.Run("a revocation may cancel the key's batches, and a ban always does", func(t *testing.T) {
		silent := apitest.NewOrigin(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		var keys []madeKey
		var batches []string
		for i := range 2 {
			keys = append(keys, s.newKey(session, object{"scopes": pictureScopes}))
			batches = append(batches, s.QueueBatch(keys[i].Plaintext, object{"urlList": silent.Files(10+i, 1)}))
		}
		statuses := func() []ingest.BatchStatus {
			return []ingest.BatchStatus{s.Batch(s.admin, batches[0]).Status, s.Batch(s.admin, batches[1]).Status}
		}
		s.Call(session, "POST", keysPath+"/"+keys[0].Key.ID+"/revoke", object{"cancelBatches": true}).Want(200)
		s.Call(session, "POST", keysPath+"/"+keys[1].Key.ID+"/revoke", nil).Want(200)
		assert.Equal(t, []ingest.BatchStatus{"canceled", "running"}, statuses())
		s.Call(s.admin, "POST", "/api/admin/users/"+admin.ID.String()+"/ban", nil).Want(200)
		assert.Equal(t, []ingest.BatchStatus{"canceled", "canceled"}, statuses())
	})
}

func TestWhatOneUserCanPileUpIsBounded(t *testing.T) {
	file := apitest.File(1)
	s := newSite(t, apitest.Options{Front: func(cfg *api.Config) { cfg.UserQuota = int64(2*len(file) + 10) }})

	t.Run("staged bytes", func(t *testing.T) {
		admin := s.User(accounts.RoleAdmin)
		key, session := s.KeyWith(admin, accounts.KeySettings{Cap: new(apitest.Price)}, auth.PictureUpload).Plaintext, s.Session(admin)
		abandoned := s.Stage(key, apitest.File(9), nil)
		large := apitest.Claim(nil, object{"size": 100 << 20})
		published := s.newKey(session, object{
			"keyType": "publishable", "spaceIds": []string{s.space(session, "guests")}, "allowedOrigins": []string{shop}, "rateLimitRpm": 100, "budgetUsd": 1,
		}).Plaintext
		assert.Equal(t, map[int]int{200: 2, 429: 2}, race(4, func(int) apitest.Response { return s.fromPage(shop, published, "POST", check, large) }))
		assert.Equal(t, map[int]int{200: 18, 429: 6}, race(24, func(int) apitest.Response { return s.Call(key, "POST", check, large) }))

		storagetest.AgeStaging(t, s.Store, ingest.PutLifetime+time.Second)
		s.Call(key, "POST", check, large).Want(200)
		refused(t, s.Finalize(key, abandoned), 403, "call check again")
		s.Call(session, "POST", "/api/space/"+s.space(session, "x")+"/delete", nil).Want(200) // which starts a sweep
		s.Eventually("the abandoned upload is deleted", func() bool { return len(s.Objects(abandoned["stagingKey"].(string))) == 0 })
	})

	t.Run("a quota", func(t *testing.T) {
		user := s.User(accounts.RoleUser)
		session, others := s.Session(user), s.Upload(s.admin, apitest.File(4), nil)
		first := s.Upload(session, file, nil)
		staged := s.Stage(session, apitest.File(2), nil)
		refused(t, s.Call(session, "POST", check, apitest.Claim(apitest.File(3), nil)), 403, "quota")
		s.Finalize(session, staged).Want(200)
		refused(t, s.Finalize(session, object{"pictureId": others.ID}), 403, "quota")
		s.Finalize(session, object{"pictureId": first.ID}).Want(200)
		s.Call(session, "POST", "/v1/faces", object{"alias": "me"}).Want(200)
		refused(t, s.addPhoto(session, "me", "me.jpg", apitest.File(3)), 403, "quota")

		raised := s.Call(s.admin, "POST", "/api/admin/users/"+user.ID.String()+"/update", object{"quotaBytes": 3 * len(file)})
		assert.Equal(t, 2*len(file), apitest.Data[struct{ StoredBytes int }](raised).StoredBytes)
		s.Upload(session, apitest.File(3), nil)
	})

	t.Run("the lists of keys", func(t *testing.T) {
		session := s.Session(s.User(accounts.RoleUser))
		var faces []string
		for i := range 1000 {
			faces = append(faces, fmt.Sprintf("%0255d", i))
		}
		create := func(int) apitest.Response {
			return s.Call(session, "POST", "/v1/auth/api-keys", object{"name": "many", "allowed_face_ids": faces})
		}
		assert.Equal(t, map[int]int{200: 4, 400: 2}, race(6, create))
		refused(t, create(0), 400, "limit of 1 MiB")
		assert.Less(t, len(s.Call(session, "GET", "/v1/auth/api-keys", nil).Want(200).Body), 1<<20)
	})

	t.Run("a URL", func(t *testing.T) {
		batch := s.QueueBatch(s.admin, object{"urlList": []string{"http://127.0.0.1/" + strings.Repeat("a", 2<<20)}})
		items, _ := s.Follow(s.admin, batch, 0).Results()
		assert.Equal(t, "invalid_url", items[0].ErrorCode)
		assert.Less(t, len(s.Call(s.admin, "GET", "/api/picture/batches/"+batch+"/items", nil).Want(200).Body), 10<<10)
	})
}

func TestABodyMustBeUnicode(t *testing.T) {
	f := setup(t)
	business := f.Business("Studio")
	for text, status := range map[string]int{"caf\xe9": 400, `\ud83d`: 400, `\ude00\ud83d`: 400, `\ud83d\ude00`: 200, `\\ud83d`: 200, "\uFFFD": 200} {
		email := strconv.Itoa(len(text)) + hashOf([]byte(text))[:8] + "@example.com"
		assert.Equal(t, status, f.Call("", "POST", "/auth/register-email", `{"email":"`+email+`","password":"password`+text+`"}`).Status, "%q", text)
		asked := f.Call(business.Key, "POST", "/api/v1/external/requests", `{"reference_id":"`+text+`"}`)
		assert.Equal(t, status/100, asked.Status/100, "%q", text)
	}
}

func TestOnlyListedSitesMayCall(t *testing.T) {
	s := newSite(t, apitest.Options{NoWorker: true, Front: func(cfg *api.Config) { cfg.CORSOrigins = []string{shop} }})
	for path, want := range map[string][2]string{ // for the listed site, and for another
		"/api/picture/list": {shop, ""}, "/auth/login": {shop, ""}, "/v1/faces": {shop, ""}, "/staging/unused": {shop, ""}, check: {shop, ""},
		"/media/1/thumb": {"*", "*"}, "/oauth/token": {"*", "*"}, "/keys": {}, "/oauth/authorize": {}, "/river/api/jobs": {},
	} {
		for i, origin := range []string{shop, "https://other.example"} {
			for _, method := range []string{"OPTIONS", "GET"} {
				header := s.fromPage(origin, "", method, path, nil).Header
				assert.Equal(t, want[i], header.Get("Access-Control-Allow-Origin"), "%s %s from %s", method, path, origin)
				assert.Empty(t, header.Get("Access-Control-Allow-Credentials"))
			}
		}
	}
	s.fromPage(shop, s.admin, "POST", "/api/space", object{"name": "by token"}).Want(200)
	byCookie := s.NewRequest("", "POST", "/api/space", object{"name": "by cookie"})
	byCookie.Header.Set("Origin", shop)
	byCookie.AddCookie(&http.Cookie{Name: auth.CookieName, Value: s.admin})
	s.Do(byCookie).Want(403)
}
