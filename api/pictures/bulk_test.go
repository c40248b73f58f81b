package pictures_test

import (
	"fmt"
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

func bulk(app *apitest.App, token string, body apitest.Object) int {
	return apitest.Data[struct{ ChangedCount int }](app.Call(token, "POST", "/api/picture/bulk", body)).ChangedCount
}

func labels(app *apitest.App, token, path string) []library.Label {
	return apitest.Data[[]library.Label](app.Call(token, "GET", "/api/picture/"+path, nil))
}

func TestUndoTrashesWhatABatchMadeAndSparesWhatItMatched(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	key, origin := app.AdminKey(), apitest.NewOrigin(t, nil)
	older := app.Upload(key, apitest.File(1), apitest.Object{"name": "Mine", "tags": []string{"Sea"}, "creator": "Me", "meta": apitest.Object{"a": "1"}}).ID
	before := describe(app, key, older)
	items, final := app.StartBatch(key, apitest.Object{"tags": []string{"sea", "shop"}, "urlList": []any{
		apitest.Object{"url": origin.File(1), "creator": "Them", "license": "CC0", "introduction": "A quay", "meta": apitest.Object{"a": "2", "b": "3"}},
		apitest.Object{"url": origin.File(1), "tags": []string{"twice"}},
		origin.File(2), origin.File(3), origin.File(3),
	}}).Results()
	require.Equal(t, older, items[0].PictureID)
	ofBatch := "batchId=" + final.BatchID

	matched := describe(app, key, older)
	assert.ElementsMatch(t, []string{"Sea", "shop", "twice"}, matched.Tags)
	assert.Equal(t, []any{"Me", "CC0", map[string]string{"a": "1", "b": "3"}}, []any{matched.Creator, matched.License, matched.Meta})
	assert.Equal(t, []int{3, 1}, []int{app.Pictures(key, ofBatch).Total, app.Pictures(key, "q=quay").Total})

	app.Call(key, "POST", "/api/picture/update", apitest.Object{"id": older, "introduction": "Edited since"}).Want(http.StatusOK)
	undo := func() int {
		return apitest.Data[struct{ TrashedCount int }](app.Call(key, "POST", "/api/picture/batches/"+final.BatchID+"/undo", nil)).TrashedCount
	}
	assert.Equal(t, []int{2, 0}, []int{undo(), undo()})
	before.Introduction = "Edited since"
	assert.Equal(t, before, describe(app, key, older))
	assert.Equal(t, []int{1, 0}, []int{app.Pictures(key, "").Total, app.Pictures(key, ofBatch).Total})
	assert.Equal(t, []library.Label{{Name: "Sea", Count: 1}}, labels(app, key, "tags"))

	assert.Equal(t, 2, bulk(app, key, apitest.Object{"action": "restore", "filter": apitest.Object{"batchId": final.BatchID}}))
	assert.Equal(t, apitest.File(2), app.Download(app.Picture(key, items[2].PictureID).OriginalURL))
	assert.Equal(t, []library.Label{{Name: "sea", Count: 3}, {Name: "shop", Count: 2}}, labels(app, key, "tags"))
	app.RequireConsistent()
}

func TestBulkChangesOnlyWhatIsChosenAndAllowed(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	owner, stranger := app.Session(app.User(accounts.RoleUser)), app.Session(app.User(accounts.RoleUser))
	a, b := app.Upload(owner, apitest.File(1), apitest.Object{"tags": []string{"Été"}}), app.Upload(owner, apitest.File(2), nil)
	theirs := app.Upload(stranger, apitest.File(3), apitest.Object{"tags": []string{"ete"}})
	all, both := []string{a.ID, b.ID, theirs.ID, "999"}, []string{a.ID, b.ID}

	assert.Equal(t, 1, bulk(app, owner, apitest.Object{"action": "tag", "ids": all, "tags": []string{"ete"}}))
	assert.Equal(t, 2, bulk(app, owner, apitest.Object{"action": "untag", "filter": apitest.Object{"tag": []string{"ETE"}}, "tags": []string{"ete"}}))
	assert.Equal(t, 1, app.Pictures(owner, "tag=ete").Total)

	space := apitest.Data[struct{ ID string }](app.Call(owner, "POST", "/api/space", apitest.Object{"name": "Mine"})).ID
	app.Call(stranger, "POST", "/api/picture/bulk", apitest.Object{"action": "move", "ids": all, "spaceId": space}).Want(http.StatusForbidden)
	assert.Equal(t, 2, bulk(app, owner, apitest.Object{"action": "move", "ids": all, "space_id": space}))
	app.Call("", "GET", a.URL, nil).Want(http.StatusNotFound) // a gallery link never expires
	app.Download(app.Picture(owner, a.ID).URL)
	assert.Zero(t, bulk(app, stranger, apitest.Object{"action": "trash", "ids": both}))
	assert.Equal(t, 2, bulk(app, owner, apitest.Object{"action": "move", "filter": apitest.Object{"spaceId": space}, "spaceId": nil}))

	assert.Zero(t, bulk(app, owner, apitest.Object{"action": "delete", "ids": both}), "only the trash is deleted from")
	assert.Zero(t, bulk(app, owner, apitest.Object{"action": "trash", "ids": []string{}}))
	assert.Equal(t, 2, bulk(app, owner, apitest.Object{"action": "trash", "filter": apitest.Object{}}))
	assert.Zero(t, bulk(app, stranger, apitest.Object{"action": "delete", "filter": apitest.Object{}}))
	assert.Equal(t, 1, bulk(app, owner, apitest.Object{"action": "delete", "ids": []string{a.ID}}))
	assert.Equal(t, 1, bulk(app, owner, apitest.Object{"action": "restore", "ids": both}))
	app.Eventually("the deleted picture's file is gone", func() bool { return len(app.Objects("originals/")) == 2 })

	for want, body := range map[string]apitest.Object{
		"either ids or filter":   {"action": "trash"},
		`filter has no \"tags\"`: {"action": "trash", "filter": apitest.Object{"tags": "x"}},
		"filter has an empty":    {"action": "trash", "filter": apitest.Object{"batchId": nil}},
		"or null for the":        {"action": "move", "ids": both},
		"put it in filter":       {"action": "trash", "filter": apitest.Object{}, "spaceId": space},
		"at least one tag":       {"action": "tag", "ids": both},
	} {
		assert.Contains(t, string(app.Call(owner, "POST", "/api/picture/bulk", body).Want(http.StatusBadRequest).Body), want)
	}

	var fifty []string
	for n := range library.MaxTags {
		fifty = append(fifty, fmt.Sprint("tag ", n))
	}
	answer := app.Call(stranger, "POST", "/api/picture/bulk", apitest.Object{"action": "tag", "ids": all, "tags": fifty})
	assert.Contains(t, answer.Header.Get("X-Picdock-Warning"), "did not get every tag")
	assert.Len(t, app.Picture(stranger, theirs.ID).Tags, library.MaxTags)
}

func TestACursorAndABulkChangeMeetEveryPictureOnce(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	key := app.AdminKey()
	storagetest.FillLibrary(t, app.Store, 1100)
	type page struct {
		Records []apitest.Picture
		Total   *int
		Next    string
	}
	list := func(query string) page {
		return apitest.Data[page](app.Call(key, "GET", "/api/picture/list?"+query, nil))
	}

	first := list("page_size=100")
	seen, pages := first.Records, 1
	for next := first.Next; next != ""; pages++ {
		bulk(app, key, apitest.Object{"action": "trash", "ids": []string{next}}) // the cursor outlives its picture
		following := list("pageSize=100&after=" + next)
		require.Nil(t, following.Total)
		seen, next = append(seen, following.Records...), following.Next
	}
	require.Equal(t, []int{11, 1100}, []int{pages, len(seen)})
	for i, picture := range seen {
		require.Equal(t, fmt.Sprint("photo ", 1100-i), picture.Name)
	}
	assert.Equal(t, first.Records[0].ID, list("after=").Records[0].ID)

	assert.Equal(t, 1090, bulk(app, key, apitest.Object{"action": "tag", "filter": apitest.Object{"tag": "all"}, "tags": []string{"new"}}))
	assert.Equal(t, []library.Label{{Name: "all", Count: 1090}, {Name: "new", Count: 1090}}, labels(app, key, "tags")[:2])
}

func TestSearchIgnoresCaseAndAccents(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	key, origin := app.AdminKey(), apitest.NewOrigin(t, nil)
	app.StartBatch(key, apitest.Object{"urlList": []any{
		apitest.Object{"url": origin.File(71), "name": "Café Łódź", "tags": []string{"camera", "Ψάρι"}, "category": "Véhicules", "externalId": "SKU-1"},
		apitest.Object{"url": origin.File(2), "name": "Cafe ガス", "tags": []string{"Camera"}},
	}}).Results()
	for query, want := range map[string]int{
		"q=cafe": 2, "q=CAFÉ": 2, "q=lodz": 1, "q=ガス": 1, "q=カス": 0, "q=vehicules": 1, "q=71.jpg": 1, "q=sku-1": 1,
		"tag=CAMERA": 2, "tag=camera&tag=ΨΑΡΙ": 1, "tag=camera&tag=none": 0, "category=vehicules": 1,
		"externalId=SKU-1": 1, "external_id=SKU-1": 1, "externalId=SKU": 0, "sourceUrl=" + origin.File(2): 1, "sourceUrl=" + origin.URL: 0,
	} {
		values, err := url.ParseQuery(query)
		require.NoError(t, err)
		assert.Equal(t, want, app.Pictures(key, values.Encode()).Total, query)
	}
	assert.Equal(t, []library.Label{{Name: "Camera", Count: 2}, {Name: "Ψάρι", Count: 1}}, labels(app, key, "tags"))
	assert.Equal(t, []library.Label{{Name: "Véhicules", Count: 1}}, labels(app, key, "categories"))
}
