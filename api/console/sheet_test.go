package console_test

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"fmt"
	"html"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/browsertest"
	"github.com/picdock/picdock/storage/accounts"
)

// workbook is an .xlsx file with one sheet of texts.
func workbook(t *testing.T, rows [][]string) []byte {
	var sheet strings.Builder
	for _, row := range rows {
		sheet.WriteString("<row>")
		for _, text := range row {
			fmt.Fprintf(&sheet, `<c t="inlineStr"><is><t>%s</t></is></c>`, html.EscapeString(text))
		}
		sheet.WriteString("</row>")
	}
	var book bytes.Buffer
	archive := zip.NewWriter(&book)
	for name, content := range map[string]string{
		"xl/workbook.xml":            `<workbook xmlns:r="r"><sheets><sheet name="Stock" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="worksheets/stock.xml"/></Relationships>`,
		"xl/worksheets/stock.xml":    "<worksheet><sheetData>" + sheet.String() + "</sheetData></worksheet>",
	} {
		part, err := archive.Create(name)
		require.NoError(t, err)
		_, err = io.WriteString(part, content)
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return book.Bytes()
}

func TestASpreadsheetGoesInAndIsUndone(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	admin := newLogin(t, app, accounts.RoleAdmin)
	session := app.Session(admin)
	older := app.Upload(session, apitest.File(1), object{"name": "Mine"})
	b := openBrowser(t, app)
	b.open("/")
	b.signIn(admin)

	startASheet(b)
	readItsFailures(b)
	assert.Equal(t, []string{"shop"}, app.Picture(session, older.ID).Tags)

	b.confirm("#undo button")
	b.awaitText("#restore", "holds 2 pictures of this batch")
	b.look("batch-undone")
	left := app.Pictures(session, "")
	require.Equal(t, 1, left.Total)
	assert.Equal(t, []any{older.ID, []string{}}, []any{left.Records[0].ID, left.Records[0].Tags})
	b.Click("#restore button")
	b.awaitText("#notice", "Pictures restored: 2.")

	b.Click("#failures .cause:last-of-type button")
	b.awaitText("#origin", "Batch 2, a retry of batch 1")
	b.awaitText("#failures", "Line 9 · Glass 9")
	assert.Equal(t, "1", b.Text("#failed"))
	b.Follow("#origin a")
	assert.Contains(b.t, b.Text("#retries"), "retried in batch 2")
	b.look("batch-retried")

	changeMany(b, session)
	changeEveryPage(b, session)
	dropAFolder(b, session)
}

func startASheet(b browser) {
	origin := apitest.NewOrigin(b.t, func(w http.ResponseWriter, r *http.Request) {
		switch n := apitest.FileNumber(r); {
		case r.Referer() != "https://shop.example/":
			w.WriteHeader(http.StatusUnauthorized)
		case n <= 3:
			apitest.ServeFile(w, r)
		case n <= 7:
			http.NotFound(w, r)
		default:
			w.WriteHeader(http.StatusGone)
		}
	})
	rows := [][]string{{"SKU", "Photo", "Title", "Shelf label", "Photographer", "Price"}}
	for n := 1; n <= 8; n++ {
		rows = append(rows, []string{fmt.Sprint("A-", n), origin.File(n), markup, fmt.Sprint("Glass ", n+1), "Zoë", "=1+1"})
	}
	b.drop(map[string][]byte{"shop.xlsx": workbook(b.t, rows)})
	b.awaitText("#lists", "8 URLs, read as xlsx")
	columns := `[...document.querySelectorAll("#lists select")].map((select) => select.value).join()`
	assert.Equal(b.t, "externalId,url,name,meta,creator,meta", eval[string](b, columns))
	assert.Contains(b.t, b.Text("#lists tbody tr"), markup)

	b.choose(`[data-header="Shelf label"]`, "name")
	b.await(columns + ` === "externalId,url,meta,name,creator,meta"`)
	b.awaitText("#lists tbody td:nth-child(3)", "Glass 2")
	b.Click("#add summary")
	b.fill("[name=tags]", "shop")
	b.fill("[name=headers]", "Referer: https://shop.example/")
	b.look("add-preview")
	b.Click("#start")
	b.awaitText("#status", "done")
	assert.Contains(b.t, b.Text("h1"), "shop.xlsx")
	assert.Equal(b.t, []string{"2", "1", "5"}, []string{b.Text("#stored"), b.Text("#duplicates"), b.Text("#failed")})
}

func readItsFailures(b browser) {
	commonest := b.Text(".cause")
	for _, text := range []string{"404 Not Found", "4 URLs on 127.0.0.1", "Line 5 · Glass 5 · A-4", "4.jpg"} {
		assert.Contains(b.t, commonest, text)
	}
	b.look("batch-failures")
	b.Follow(".cause .hint a")
	assert.Contains(b.t, b.Text("#failures li:nth-child(4)"), "Line 8")
	b.look("failures")
	b.Follow(".back")

	folder := b.t.TempDir()
	command(b, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder})
	b.Click("#failed-rows")
	var saved []byte
	b.app.Eventually("the failures are saved", func() bool {
		saved, _ = os.ReadFile(filepath.Join(folder, "batch-1-failed.csv"))
		return len(saved) > 0
	})
	records, err := csv.NewReader(bytes.NewReader(saved)).ReadAll()
	require.NoError(b.t, err)
	require.Len(b.t, records, 1+5)
	assert.Subset(b.t, records[5], []string{"9", "failed", "410", "Glass 9", "A-8", "Zoë", "'=1+1", markup})
}

func changeMany(b browser, session string) {
	b.app.Call(session, "POST", "/api/space", object{"name": "Archive"}).Want(http.StatusOK)
	b.open("/gallery?batchId=1")
	b.Follow(".tile")
	assert.Equal(b.t, "Batch 1", b.Text("#batch"))
	assert.Contains(b.t, b.Text("#meta"), "=1+1")
	b.look("picture-described")
	command(b, cdpbrowser.SetPermission, cdpbrowser.SetPermissionParams{Permission: &cdpbrowser.PermissionDescriptor{Name: "clipboard-read"}, Setting: "granted"})
	b.Click("#copy-link")
	b.awaitText("#copy-link", "Copied")
	eval[chromedp.Void](b, `navigator.clipboard.readText().then((text) => { window.copied = text })`)
	b.await(`window.copied`)
	b.app.Download(eval[string](b, `window.copied`))
	browsertest.Run(b.Tab, chromedp.KeyEvent(kb.ArrowRight))
	b.await(`document.querySelector("[rel=prev]").href`)

	b.open("/gallery")
	b.Click("#pictures li:nth-child(1) .pick")
	b.Click("#pictures li:nth-child(3) .pick")
	b.awaitText("#picked", "2 pictures selected")
	b.look("gallery-selected")
	b.Click("[data-open=tag-many]")
	b.Type("#tag-many input", "Sale\r")
	b.awaitText("#notice", "2 pictures tagged")
	assert.Equal(b.t, 2, b.app.Pictures(session, "tag=sale").Total)

	b.open("/gallery?tag=sale")
	b.Click("#pick-page")
	b.Click("[data-open=move-many]")
	b.Click("#move-many .primary")
	b.awaitText("main", "Nothing matches")
	assert.Equal(b.t, 2, b.app.Pictures(session, "spaceId=1").Total)

	b.open("/gallery?spaceId=1")
	b.Click("#pick-page")
	b.Click("#changes [value=trash]")
	b.awaitText("#notice", "2 pictures moved to the trash")
	b.open("/trash")
	b.Click("#pictures .pick")
	b.look("trash-selected")
	b.Click("#changes [value=restore]")
	b.awaitText("#found", "1 picture.")
	b.confirm("#delete-shown button")
	b.awaitText("#notice", "Pictures deleted: 1.")
	assert.Equal(b.t, []int{1, 0}, []int{b.app.Pictures(session, "spaceId=1").Total, b.app.Pictures(session, "trashed=1").Total})
}

func changeEveryPage(b browser, session string) {
	original := b.app.Pictures(session, "").Records[0].ID
	for range 50 {
		b.app.Finalize(session, object{"pictureId": original, "name": "Copy"}).Want(http.StatusOK)
	}
	b.open("/gallery?q=copy")
	b.Click("#pictures li:nth-child(2) .pick")
	eval[bool](b, `document.querySelector("#pictures li:nth-child(6) .pick input").dispatchEvent(new MouseEvent("click", { shiftKey: true, bubbles: true }))`)
	b.awaitText("#picked", "5 pictures selected")
	b.Click("#pick-page")
	b.Click("#pick-all")
	b.confirm("#changes [value=trash]")
	b.awaitText("#notice", "50 pictures moved to the trash")
	assert.Equal(b.t, 1, b.app.Pictures(session, "").Total, "the one that the search did not find")
}

func dropAFolder(b browser, session string) {
	b.open("/")
	b.drop(map[string][]byte{
		"holiday/day 1/quay.jpg": apitest.File(20), "holiday/day 1/@eaDir/quay.jpg/SYNOPHOTO_THUMB_M.jpg": apitest.File(21),
		"holiday/#recycle/old.jpg": apitest.File(22), "holiday/map.svg": []byte("<svg/>"), "holiday/links.txt": []byte("http://127.0.0.1:1/a.jpg"),
		"README.txt": []byte("See http://127.0.0.1:1/"), "packing.txt": []byte("socks"),
	})
	b.awaitText("#passed-over", "3 files")
	b.Click("#start")
	b.awaitText("#outcome", "1 of 1 picture done. See them")
	assert.Contains(b.t, b.Text("#passed-over"), "4 files")
	assert.NotContains(b.t, b.Text("#outcome"), "batch")
	newest := b.app.Call(session, "GET", "/api/picture/list?pageSize=1", nil)
	assert.Contains(b.t, string(newest.Body), `"meta":{"path":"day 1/quay.jpg"}`)
}
