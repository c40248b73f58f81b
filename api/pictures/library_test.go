package pictures_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
)

func names(pictures []apitest.Picture) []string {
	names := []string{}
	for _, picture := range pictures {
		names = append(names, picture.Name)
	}
	return names
}

func similar(app *apitest.App, token, id string) []apitest.Picture {
	return apitest.Data[[]apitest.Picture](app.Call(token, "GET", "/api/picture/similar/list?pictureId="+id, nil))
}

func TestSearchTakesWordsAsText(t *testing.T) {
	app, key := start(t, apitest.Options{})
	for _, fields := range []object{
		{"name": "Cafe\u0301 at night", "tags": []string{"city", "Night"}, "category": "street"},
		{"name": "100% cotton", "introduction": "A close-up at NIGHT"},
		{"name": "snake_case", "tags": []string{"city"}},
		{"name": "富士山"},
	} {
		app.Upload(key, apitest.File(1), fields)
	}
	for query, want := range map[string][]string{
		"":                                   {"富士山", "snake_case", "100% cotton", "Cafe\u0301 at night"},
		"pageSize=3&current=2":               {"Cafe\u0301 at night"},
		"pageSize=3000000000&q=snake":        {"snake_case"},
		"q=night":                            {"100% cotton", "Cafe\u0301 at night"},
		"q=" + url.QueryEscape("CAFÉ city"):  {"Cafe\u0301 at night"},
		"q=%25":                              {"100% cotton"},
		"q=_":                                {"snake_case"},
		"q=" + url.QueryEscape("富士"):         {"富士山"},
		"q=" + url.QueryEscape(`' OR 1=1 \`): {},
		"tag=city":                           {"snake_case", "Cafe\u0301 at night"},
		"tag=city&category=street":           {"Cafe\u0301 at night"},
	} {
		assert.Equal(t, want, names(app.Pictures(key, query).Records), query)
	}
	for _, query := range []string{"q=%00", "tag=%ff", "current=0", "pageSize=x", "spaceId=-1"} {
		field, _, _ := strings.Cut(query, "=")
		assert.Contains(t, refusal(t, app.Call(key, "GET", "/api/picture/list?"+query, nil), 40000), field)
	}
}

func TestUpdateTrashAndRestore(t *testing.T) {
	app, admin := start(t, apitest.Options{})
	owner, stranger := userKey(app), userKey(app)
	picture := app.Upload(owner, apitest.File(1), object{"name": "old", "category": "kept", "tags": []string{"a"}})
	path := "/api/picture/" + picture.ID

	refusal(t, app.Call(stranger, "POST", "/api/picture/update", object{"id": picture.ID, "name": "mine"}), 40300)
	refusal(t, app.Call(stranger, "POST", path+"/trash", nil), 40300)
	refusal(t, app.Call(owner, "POST", "/api/picture/update", object{"id": picture.ID, "name": " "}), 40000)
	updated := apitest.Data[apitest.Picture](app.Call(owner, "POST", "/api/picture/update", object{"id": picture.ID, "name": "new", "tags": []string{}}))
	require.Equal(t, []any{"new", "kept", []string{}}, []any{updated.Name, updated.Category, updated.Tags})
	require.Equal(t, []int{1, 0}, []int{app.Pictures(owner, "q=new").Total, app.Pictures(owner, "q=old").Total})

	app.Call(owner, "POST", path+"/trash", nil).Want(http.StatusOK)
	refusal(t, app.Call(owner, "GET", path, nil), 40400)
	refusal(t, app.Call(stranger, "POST", path+"/restore", nil), 40400)
	app.Call("", "GET", picture.ThumbnailURL, nil).Want(http.StatusNotFound)
	require.Equal(t, []int{0, 1, 0}, []int{app.Pictures(owner, "").Total, app.Pictures(owner, "trashed=1").Total, app.Pictures(stranger, "trashed=1").Total})

	refusal(t, app.Call(admin, "POST", "/api/admin/trash/purge", object{}), 40000)
	require.JSONEq(t, `{"code":0,"data":{"purgedCount":0},"message":"ok"}`, string(app.Call(admin, "POST", "/api/admin/trash/purge", object{"olderThanDays": 1}).Body))
	app.Call(owner, "POST", path+"/restore", nil).Want(http.StatusOK)
	app.Download(picture.ThumbnailURL)
}

func TestASpaceShowsAStrangerNothing(t *testing.T) {
	app, _ := start(t, apitest.Options{})
	owner, stranger := userKey(app), userKey(app)
	space, file := newSpace(app, owner), apitest.File(1)
	secret := app.Upload(owner, file, object{"spaceId": space})
	lookalike := app.Upload(stranger, apitest.File(2), nil)
	require.Len(t, similar(app, owner, lookalike.ID), 1)

	assert.False(t, app.Check(stranger, file).Duplicate)
	assert.Empty(t, similar(app, stranger, lookalike.ID))
	assert.Equal(t, 1, app.Pictures(stranger, "").Total)
	probes := func(id, spaceID string, file []byte) []apitest.Response {
		return []apitest.Response{
			app.Finalize(stranger, apitest.Claim(file, nil)),
			app.Finalize(stranger, object{"pictureId": id}),
			app.Call(stranger, "GET", "/api/picture/"+id, nil),
			app.Call(stranger, "GET", "/api/picture/similar/list?pictureId="+id, nil),
			app.Call(stranger, "POST", "/api/picture/"+id+"/trash", nil),
			app.Call(stranger, "POST", "/api/picture/update", object{"id": id}),
			app.Call(stranger, "GET", "/media/"+id+"/original", nil),
			app.Call("", "GET", strings.Replace(lookalike.OriginalURL, "/"+lookalike.ID+"/", "/"+id+"/", 1), nil),
			app.Call(stranger, "GET", "/api/picture/list?spaceId="+spaceID, nil),
			app.Finalize(stranger, object{"pictureId": lookalike.ID, "spaceId": spaceID}),
		}
	}
	unknown := probes("999", "999", apitest.File(3))
	for i, answer := range probes(secret.ID, space, file) {
		assert.GreaterOrEqual(t, answer.Status, http.StatusBadRequest)
		assert.Equal(t, strings.ReplaceAll(string(unknown[i].Body), "999", space), string(answer.Body))
	}
}

func TestSpaceRoles(t *testing.T) {
	app, _ := start(t, apitest.Options{})
	owner, member := app.User(accounts.RoleUser), app.User(accounts.RoleUser)
	ownerToken, token := app.Session(owner), app.Session(member)
	space := newSpace(app, ownerToken)
	picture := app.Upload(ownerToken, apitest.File(1), object{"spaceId": space})
	members := "/api/space/" + space + "/members"

	for _, c := range []struct {
		role                        string
		sees, edits, managesMembers bool
	}{{"viewer", true, false, false}, {"editor", true, true, false}, {"admin", true, true, true}, {"none", false, false, false}} {
		app.Call(ownerToken, "POST", members, object{"userId": member.ID, "role": c.role}).Want(http.StatusOK)
		may := func(method, path string, body any) bool {
			return app.Call(token, method, path, body).Status == http.StatusOK
		}
		assert.Equal(t, []bool{c.sees, c.sees, c.edits, c.edits, c.managesMembers}, []bool{
			may("GET", "/api/picture/"+picture.ID, nil),
			len(apitest.Data[[]object](app.Call(token, "GET", "/api/space/list", nil))) == 1,
			may("POST", "/api/picture/update", object{"id": picture.ID}),
			may("POST", "/api/picture/upload/r2/check", apitest.Claim(apitest.File(2), object{"spaceId": space})),
			may("POST", members, object{"userId": owner.ID, "role": "admin"}),
		}, c.role)
	}
	refusal(t, app.Call(ownerToken, "POST", members, object{"userId": owner.ID, "role": "none"}), 40000)
	refusal(t, app.Call(ownerToken, "POST", members, object{"userId": member.ID, "role": "king"}), 40000)
	refusal(t, app.Call(ownerToken, "POST", members, object{"userId": "00000000-0000-4000-8000-000000000000", "role": "viewer"}), 40400)
}

func TestAResizedCopyIsSimilar(t *testing.T) {
	app, key := start(t, apitest.Options{})
	first := app.Upload(key, sample.PNG(1, 480, 320), object{"name": "first"})
	app.Upload(key, sample.JPEG(1, 240, 160), object{"name": "copy"})
	for seed := 2; seed < 5; seed++ {
		app.Upload(key, sample.JPEG(seed, 240, 160), object{"name": "unrelated"})
	}
	require.Equal(t, []string{"copy"}, names(similar(app, key, first.ID)))
}

func TestMediaHasRangesAndETags(t *testing.T) {
	onEachBucket(t, func(t *testing.T, app *apitest.App, key string) {
		picture := app.Upload(key, apitest.File(1), object{"name": "a \"b\"\r\n.png"})
		for link, contentType := range map[string]string{picture.OriginalURL: "image/jpeg", picture.URL: "image/jpeg", picture.ThumbnailURL: "image/webp"} {
			whole := app.Call("", "GET", link, nil).Want(http.StatusOK)
			assert.Equal(t, []string{contentType, contentType, "nosniff"},
				[]string{whole.Header.Get("Content-Type"), http.DetectContentType(whole.Body), whole.Header.Get("X-Content-Type-Options")})
			assert.Regexp(t, `^inline; filename="a _b___\.(jpg|webp)"$`, whole.Header.Get("Content-Disposition"))

			request := app.NewRequest("", "GET", link, nil)
			request.Header.Set("Range", "bytes=10-19")
			assert.Equal(t, whole.Body[10:20], app.Do(request).Want(http.StatusPartialContent).Body)
			request.Header.Set("If-None-Match", whole.Header.Get("ETag"))
			app.Do(request).Want(http.StatusNotModified)
		}
		app.Call("", "GET", strings.Replace(picture.ThumbnailURL, "/thumb.webp?", "/original.jpg?", 1), nil).Want(http.StatusNotFound)
	})
}
