package console_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
)

func TestAnAdminAddsRunsPausesAndRemovesASource(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{}), apitest.NewOrigin(t, nil)
	feed := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, origin.File(1)) })
	admin := newLogin(t, app, accounts.RoleAdmin)
	b := openBrowser(t, app)
	b.open("/sources")
	b.signIn(admin)
	b.Click("#new-source")
	b.Click("#create summary")
	b.fill("[name=url]", feed.URL+"/new.txt")
	b.fill("[name=name]", "<b>News</b>")
	b.fill("[name='batch.tags']", "news")
	b.fill("[name=schedule]", "often")
	b.Click("#create .primary")
	b.awaitText("#create .problem", "“Schedule” should be")
	b.look("source-new")
	b.fill("[name=schedule]", "@yearly")
	b.Click("#create .primary")
	b.awaitText("#source-1", "Next run")

	b.Click("#source-1 .run")
	b.awaitText("#source-1 .badge", "done")
	b.awaitText("#source-1", "in batch 1: 1 new")
	assert.Equal(t, "<b>News</b>", b.Text("#source-1 .title"))
	assert.Equal(t, 1, app.Pictures(app.Session(admin), "tag=news").Total)
	b.look("sources")

	b.Click("#source-1 .pause")
	b.awaitText("#source-1", "Runs on request")
	b.confirm("#source-1 .danger")
	b.awaitText(".empty", "No sources yet")
}
