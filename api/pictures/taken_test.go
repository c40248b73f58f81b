package pictures_test

import (
	"bytes"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging/exiftest"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

type description struct {
	TakenTime, Camera, Copyright, ThumbHash string
	HasLocation                             bool
}

func TestWhatTheCameraWrote(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true, Front: func(cfg *api.Config) { cfg.HideLocation = true }})
	stopWorker := app.StartWorker()
	owner, stranger := app.Session(app.User(accounts.RoleUser)), app.Session(app.User(accounts.RoleUser))
	admin := app.AdminKey()
	file := exiftest.Shot{Make: "Canon", Model: "Canon EOS R5", Copyright: "CC0", Taken: "2021:07:04 18:30:05", Zone: "+02:00", Located: true}.In(apitest.File(0))
	located := app.Upload(owner, file, apitest.Object{"name": "located"})
	describe := func() description {
		return apitest.Data[description](app.Call(owner, "GET", "/api/picture/"+located.ID, nil))
	}
	described := describe()
	require.NotEmpty(t, described.ThumbHash)
	require.Equal(t, description{"2021-07-04T18:30:05+02:00", "Canon EOS R5", "CC0", described.ThumbHash, true}, described)

	t.Run("sort=taken", func(t *testing.T) {
		// The first is earlier on the clock than the located one, and later in fact.
		for n, taken := range []string{"2021:07:04 17:00:00", "", "1969:07:20 20:17:00", "1969:07:20 20:17:00", ""} {
			app.Upload(owner, exiftest.Shot{Taken: taken}.In(apitest.File(n+1)), apitest.Object{"name": fmt.Sprint(n + 1)})
		}
		type page struct {
			Records []struct{ Name string }
			Total   int
			Next    *string
		}
		var byNumber, byCursor []string
		read := func(names *[]string, query string) page {
			found := apitest.Data[page](app.Call(owner, "GET", "/api/picture/list?sort=taken&"+query, nil))
			for _, record := range found.Records {
				*names = append(*names, record.Name)
			}
			return found
		}
		for current := 1; current <= 3; current++ {
			assert.Equal(t, 6, read(&byNumber, fmt.Sprint("pageSize=4&current=", current)).Total)
		}
		for next := new(""); next != nil; {
			next = read(&byCursor, "pageSize=1&after="+*next).Next
		}
		assert.Equal(t, []string{"1", "located", "4", "3", "5", "2"}, byNumber)
		assert.Equal(t, byNumber, byCursor)
		assert.Equal(t, 1, read(new([]string), "q=located").Total)
		assert.Zero(t, read(new([]string), "batchId=1").Total)
		for _, cursor := range []string{"7", "7_x", "7_-9223372036854775808"} {
			app.Call(owner, "GET", "/api/picture/list?sort=taken&after="+cursor, nil).Want(http.StatusBadRequest)
		}
	})

	showsLocation := func(token, id string) bool {
		original := app.Download(app.Picture(token, id).OriginalURL)
		require.Contains(t, string(original), "Canon EOS R5")
		return bytes.Contains(original, exiftest.Latitude)
	}
	t.Run("only its owner and admins get the location", func(t *testing.T) {
		assert.Equal(t, file, app.Download(located.OriginalURL))
		assert.True(t, showsLocation(admin, located.ID))
		assert.False(t, showsLocation(stranger, located.ID))

		space := apitest.Data[struct{ ID string }](app.Call(stranger, "POST", "/api/space", apitest.Object{"name": "Mine"}))
		clone := apitest.Data[apitest.Picture](app.Finalize(stranger, apitest.Claim(file, apitest.Object{"spaceId": space.ID})))
		require.NotEqual(t, located.ID, clone.ID)
		assert.False(t, showsLocation(stranger, clone.ID), "knowing a file's hash is not having the file")
	})

	t.Run("a file from an older release is hidden until it is read, in the background", func(t *testing.T) {
		stopWorker()
		storagetest.ForgetDescriptions(t, app.Store)
		require.Zero(t, describe())
		assert.False(t, showsLocation(stranger, located.ID))
		unread := app.Pictures(stranger, "pageSize=1").Records[0]
		app.Call("", "GET", unread.OriginalURL, nil).Want(http.StatusServiceUnavailable)

		app.StartWorker()
		app.Eventually("it is described", func() bool { return describe().ThumbHash != "" })
		again := describe()
		assert.Len(t, again.ThumbHash, len(described.ThumbHash))
		again.ThumbHash = described.ThumbHash // one from the thumbnail may differ in its last bits
		assert.Equal(t, described, again)
	})
}
