package main

import (
	"archive/zip"
	"bufio"
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"

	"github.com/dustin/go-humanize/english"
	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/cmd/internal/rig"
)

const listRows = 1_000_000

// listCells are a row's SKU, title, URL and price. No two rows share a text.
func listCells(n int) []any {
	return []any{fmt.Sprint("SKU-", n), fmt.Sprint("A blue mug, number ", n), fmt.Sprintf("https://cdn.example.com/%08x/%d.jpg", uint32(n)*2654435761, n), n}
}

// textList writes a head, a line in this format for each row, and a tail.
func textList(head, line, tail string) func(io.Writer) error {
	return func(w io.Writer) error {
		out := bufio.NewWriter(w)
		fmt.Fprint(out, head)
		for n := range listRows {
			fmt.Fprintf(out, line, listCells(n)...)
		}
		fmt.Fprint(out, tail)
		return out.Flush()
	}
}

func gzipped(write func(io.Writer) error) func(io.Writer) error {
	return func(w io.Writer) error {
		packed := gzip.NewWriter(w)
		return cmp.Or(write(packed), packed.Close())
	}
}

func workbook(sharedStrings, sheet func(io.Writer) error) func(io.Writer) error {
	return func(w io.Writer) (err error) {
		packed := zip.NewWriter(w)
		for name, write := range map[string]func(io.Writer) error{
			"xl/workbook.xml":            repeated(`<workbook xmlns:r="r"><sheets><sheet name="Stock" r:id="a"/></sheets></workbook>`, 1),
			"xl/_rels/workbook.xml.rels": repeated(`<Relationships><Relationship Id="a" Target="sheet.xml"/><Relationship Type="x/sharedStrings" Target="strings.xml"/></Relationships>`, 1),
			"xl/strings.xml":             sharedStrings,
			"xl/sheet.xml":               sheet,
		} {
			part, createErr := packed.Create(name)
			err = cmp.Or(err, createErr, write(part))
		}
		return cmp.Or(err, packed.Close())
	}
}

func repeated(text string, times int) func(io.Writer) error {
	return func(w io.Writer) (err error) {
		for range times {
			_, err = io.WriteString(w, text)
		}
		return err
	}
}

// sheetOfSharedStrings refers to three strings a row, as Excel saves text.
func sheetOfSharedStrings(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "<worksheet><sheetData>")
	for n := range listRows + 1 {
		fmt.Fprintf(out, `<row><c t="s"><v>%d</v></c><c t="s"><v>%d</v></c><c t="s"><v>%d</v></c></row>`, 3*n, 3*n+1, 3*n+2)
	}
	fmt.Fprint(out, "</sheetData></worksheet>")
	return out.Flush()
}

func parquetList(w io.Writer) error {
	type row struct{ SKU, Title, URL string }
	out := parquet.NewGenericWriter[row](w, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(100_000))
	for n := range listRows {
		cells := listCells(n)
		if _, err := out.Write([]row{{cells[0].(string), cells[1].(string), cells[2].(string)}}); err != nil {
			return err
		}
	}
	return out.Close()
}

// dryRun has the command line read a list, and returns what it says of it.
func dryRun(b *testing.B, write func(io.Writer) error) string {
	file, err := os.Create(b.TempDir() + "/list")
	require.NoError(b, err)
	require.NoError(b, cmp.Or(write(file), file.Close()))

	var stderr strings.Builder
	cmd := exec.Command(rig.Binary(b), "ingest", "--dry-run", file.Name())
	cmd.Stderr = &stderr
	// On Linux a child inherits this process's peak, which earlier benchmarks have raised. This lowers it again.
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	b.ResetTimer()
	_ = cmd.Run() // the caller judges by what it says
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) * 1024
	if runtime.GOOS == "darwin" {
		peak /= 1024
	}
	b.ReportMetric(peak/1e6, "peak-MB")
	b.ReportMetric((cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), "cpu-s")
	return stderr.String()
}

func BenchmarkReadingAMillionRows(b *testing.B) {
	csv := textList("sku,title,image,price\n", "%s,%q,%s,%d\n", "")
	for name, write := range map[string]func(io.Writer) error{
		"CSV":     csv,
		"gzip":    gzipped(csv),
		"JSON":    textList(`{"products":[`, `{"sku":%q,"title":%q,"image":%q,"price":%d},`, "null]}"),
		"RSS":     textList("<rss><channel>", `<item><guid>%s</guid><title>%s</title><enclosure url=%q length="%d"/></item>`, "</channel></rss>"),
		"Parquet": parquetList,
		"xlsx": workbook(textList("<sst><si><t>sku</t></si><si><t>title</t></si><si><t>image</t></si>",
			"<si><t>%[1]s</t></si><si><t>%[2]s</t></si><si><t>%[3]s</t></si>", "</sst>"), sheetOfSharedStrings),
	} {
		b.Run(name, func(b *testing.B) { require.Contains(b, dryRun(b, write), english.Plural(listRows, "URL", "")) })
	}
}

func BenchmarkRefusingAListThatExpands(b *testing.B) {
	gibibyte := repeated(strings.Repeat("<row  />", 1<<17), 1<<10)
	for name, write := range map[string]func(io.Writer) error{"gzip": gzipped(gibibyte), "xlsx": workbook(repeated("<sst/>", 1), gibibyte)} {
		b.Run(name, func(b *testing.B) { require.Contains(b, dryRun(b, write), "expands past the limit") })
	}
}
