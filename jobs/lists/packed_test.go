package lists

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	w.Close()
	return packed.String()
}

// workbookParts are those of a workbook with a sheet of notes, and a sheet of these rows.
func workbookParts(sharedStrings, rows string) map[string]string {
	return map[string]string{
		"xl/workbook.xml": `<workbook xmlns:r="r"><sheets><sheet name="Notes" r:id="a"/><sheet name="Stock" r:id="b"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="worksheets/notes.xml"/><Relationship Id="b" Target="/xl/worksheets/stock.xml"/>
			<Relationship Type="x/styles" Target="styles.xml"/><Relationship Type="x/sharedStrings" Target="sharedStrings.xml"/></Relationships>`,
		"xl/styles.xml":           `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/sharedStrings.xml":    "<sst>" + sharedStrings + "</sst>",
		"xl/worksheets/notes.xml": `<worksheet><sheetData><row><c t="inlineStr"><is><t>https://h.example/help</t></is></c></row></sheetData></worksheet>`,
		"xl/worksheets/stock.xml": `<worksheet><sheetData>` + rows + `</sheetData><hyperlinks><hyperlink ref="B7" r:id="l"/></hyperlinks></worksheet>`,
	}
}

func zipped(t testing.TB, parts map[string]string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for name, content := range parts {
		part, err := w.Create(name)
		require.NoError(t, err)
		_, err = io.WriteString(part, content)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	return packed.String()
}

func TestAWorkbookGivesItsSheetOfPictures(t *testing.T) {
	t.Parallel()
	parts := workbookParts(withHost(`<si><t>SKU</t></si><si><t>Photo</t></si><si><t>Title</t></si><si><t>@a.jpg</t></si>
		<si> <r><t xml:space="preserve">Blue </t></r> <r><t>mug_x000D_</t></r><rPh><t>no</t></rPh></si>`), withHost(`
		<row r="1"><c r="A1" t="inlineStr"><is><t>Stock in May</t></is></c></row>
		<row r="3"><c t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="s"><v>2</v></c><c t="str"><v>Added</v></c></row>
		<row r="4"><c r="A4" s="2"><v>42</v></c><c r="B4" t="s"><v>3</v></c><c r="C4" t="s"><v>4</v></c><c r="D4" s="1"><v>45413</v></c><c r="F4"><v>19.899999999999999</v></c></row>
		<row r="5"><c r="A5"><v>4.006381333931E+12</v></c><c r="B5" t="e"><f>_xlfn.IMAGE("@b")</f><v>#VALUE!</v></c></row>
		<row r="6"><c r="B6" t="str"><f>HYPERLINK("@c","see")</f><v>see</v></c></row>
		<row r="7"><c r="B7" t="str"><v>a link</v></c></row><row r="8"><c r="B8" s="1"/></row>`))
	parts["xl/worksheets/_rels/stock.xml.rels"] = withHost(`<Relationships><Relationship Id="l" Type="x/hyperlink" Target="@d"/></Relationships>`)
	book := zipped(t, parts)

	got := mustRead(t, book)
	requireEntries(t, []string{
		"@a.jpg externalId=00042 name=Blue mug meta=map[Added:2024-05-01 column 6:19.9] line=4", "@b externalId=4006381333931", "@c", "@d line=7",
	}, got)
	assert.Equal(t, "Stock", got.Sheet)
	assert.Contains(t, got.Warnings[0], `the sheet "Notes" has URLs too`)

	notes, err := read(book, Options{Sheet: "notes"})
	require.NoError(t, err)
	requireEntries(t, []string{"@help"}, notes)
	_, err = read(book, Options{Sheet: "May"})
	assert.ErrorContains(t, err, `the sheets are "Notes", "Stock"`)

	parts["xl/worksheets/stock.xml"], _, _ = strings.Cut(parts["xl/worksheets/stock.xml"], `<row r="6">`)
	_, err = read(zipped(t, parts), Options{})
	assert.ErrorContains(t, err, "damaged or cut short")
}

func TestAFormulaThatJoinsAURLGivesItsValue(t *testing.T) {
	t.Parallel()
	got := mustRead(t, zipped(t, workbookParts("", withHost(`<row><c t="str"><v>Photo</v></c><c t="str"><v>Permalink</v></c></row>
		<row><c t="str"><f>"@"&amp;C2&amp;".jpg"</f><v>@mug.jpg</v></c><c t="str"><f>CONCATENATE("@p/",C2)</f><v>@p/mug</v></c></row>`))))
	requireEntries(t, []string{"@mug.jpg sourcePage=@p/mug"}, got)
}

type dataSetRow struct {
	URL       string    `parquet:"URL"`
	Text      *string   `parquet:"TEXT,dict"`
	ID        uint64    `parquet:"id"`
	Tags      []string  `parquet:"tags,list"`
	Seen      time.Time `parquet:"seen,timestamp(millisecond)"`
	Price     int64     `parquet:"price,decimal(2:10)"`
	Embedding []float32 `parquet:"embedding,list"`
	Sample    float64   `parquet:"sample"`
}

func asParquet[T any](t testing.TB, rows ...T) string {
	var file bytes.Buffer
	require.NoError(t, parquet.Write(&file, rows, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(100)))
	return file.String()
}

func TestParquetGivesItsRows(t *testing.T) {
	t.Parallel()
	rows := make([]dataSetRow, 150)
	for i := range rows {
		rows[i].URL = withHost("@b")
	}
	rows[0] = dataSetRow{withHost("@a"), new("A fox"), 1 << 63, []string{"red, snow", "fox"}, time.Unix(86400, 0), 1990, []float32{1, 2}, 1234567}
	file := asParquet(t, rows...)
	got := mustRead(t, file)
	require.Len(t, got.Entries, len(rows))
	assert.Equal(t, Entry{
		URL: withHost("@a"), Introduction: "A fox", ExternalID: "9223372036854775808", Tags: []string{"red, snow", "fox"}, Line: 1,
		Meta: map[string]string{"seen": "1970-01-02T00:00:00Z", "price": "19.90", "sample": "1234567"},
	}, got.Entries[0])
	assert.Equal(t, 150, got.Entries[149].Line)
	assert.Equal(t, []string{`the column "embedding" holds vectors, and is left out`}, got.Warnings)

	_, err := read(file[:len(file)/2], Options{})
	assert.ErrorContains(t, err, "damaged or cut short")
}

func TestWhatExpandsPastTheLimitIsRefused(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("a", 100_000)
	var repeats []dataSetRow
	for range 50 {
		repeats = append(repeats, dataSetRow{URL: "http://a/1", Text: &long})
	}
	for name, file := range map[string]string{
		"gzip":                gzipped(strings.Repeat("http://a/1\n", 200_000)),
		"a sheet":             zipped(t, workbookParts("", strings.Repeat("<row/>", 200_000))),
		"a shared string":     zipped(t, workbookParts("<si><t>"+long+"</t></si>", strings.Repeat(`<row><c t="str"><v>http://a/1.jpg</v></c><c t="s"><v>0</v></c></row>`, 50))),
		"a Parquet's strings": asParquet(t, repeats...),
	} {
		got, err := read(file, Options{MaxBytes: 1 << 20})
		assert.ErrorContains(t, err, "expands past the limit of 1 MiB", name)
		assert.Empty(t, got.Entries, name)
	}

	_, err := read(strings.Repeat(gzipped(strings.Repeat("\n", 1<<20)), 65), Options{})
	assert.ErrorContains(t, err, "expands past the limit of 64 MiB")
	_, err = read(strings.Repeat("http://a/1\n", 100), Options{MaxBytes: 1000})
	assert.ErrorContains(t, err, "over the limit of 1000 bytes")
}

func TestABrokenReadIsNeverTakenForTheEnd(t *testing.T) {
	t.Parallel()
	broken := errors.New("the connection broke")
	for _, unit := range []string{"http://a/1\n", "http://a/1\tA fox\n", `{"url":"http://a/1"}` + "\n"} {
		for _, repeats := range []int{1, 1 + headBytes/len(unit)} {
			in := io.MultiReader(strings.NewReader(strings.Repeat(unit, repeats)), iotest.ErrReader(broken))
			_, err := Read(in, Options{}, func(Entry) error { return nil })
			assert.ErrorIs(t, err, broken, unit)
		}
	}
	_, err := Read(strings.NewReader("http://a/1"), Options{}, func(Entry) error { return broken })
	assert.Equal(t, broken, err)
}

func TestScratchReadsAcrossItsFileAndItsMemory(t *testing.T) {
	t.Parallel()
	var s scratch
	defer s.Close()
	for _, text := range []string{strings.Repeat("a", scratchInMemory-1) + "b", "cd"} {
		_, err := io.WriteString(&s, text)
		require.NoError(t, err)
	}
	got, err := io.ReadAll(io.NewSectionReader(&s, scratchInMemory-2, 100))
	require.NoError(t, err)
	assert.Equal(t, "abcd", string(got))
}
