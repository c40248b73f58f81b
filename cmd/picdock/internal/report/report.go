// Package report prints what became of each URL or file, over a progress bar.
package report

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"sync"
	"text/tabwriter"
	"time"
	"unicode"

	"golang.org/x/term"
)

const (
	barCells  = 24
	eraseLine = "\r\x1b[K"
)

// Result is the end of one URL or file.
type Result struct {
	Source    string
	PictureID string
	Duplicate bool
	// Failure is the reason, if it failed.
	Failure string
	// JSON is the line to print instead of text, in a Report that was asked for JSON.
	JSON []byte
}

// Tally counts results.
type Tally struct{ Stored, Duplicates, Failed int }

// Report keeps results on standard output, and all else on standard error. It
// is safe for concurrent use.
type Report struct {
	// Stored and Duplicate are the words for the two kinds of success.
	Stored, Duplicate string

	stdout, stderr io.Writer
	asJSON         bool
	// width gives the terminal's columns, or 0 where no bar belongs.
	width func() int

	mu      sync.Mutex
	tally   Tally
	total   int
	started time.Time
	drawn   bool
}

// New returns a Report that draws its bar only if stderr is a terminal.
func New(stdout, stderr io.Writer, asJSON bool) *Report {
	r := &Report{Stored: "stored", Duplicate: "duplicate", stdout: stdout, stderr: stderr, asJSON: asJSON, width: func() int { return 0 }}
	if file, ok := stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		r.width = func() int {
			if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
				return columns
			}
			return 80
		}
	}
	return r
}

// Start shows the bar.
func (r *Report) Start(total int) {
	r.update(func() { r.total, r.started = total, time.Now() })
}

// Note prints a remark above the bar.
func (r *Report) Note(format string, args ...any) {
	r.update(func() { fmt.Fprintln(r.stderr, Printable(fmt.Sprintf(format, args...))) })
}

// Add prints and counts one result.
func (r *Report) Add(result Result) (err error) {
	r.update(func() {
		var text string
		switch {
		case result.Failure != "":
			r.tally.Failed++
			text = fmt.Sprintf("failed     %s: %s", result.Source, result.Failure)
		case result.Duplicate:
			r.tally.Duplicates++
			text = fmt.Sprintf("%-10s %s", r.Duplicate, result.Source)
		default:
			r.tally.Stored++
			text = fmt.Sprintf("%-10s %s", r.Stored, result.Source)
		}
		if result.PictureID != "" {
			text += " (picture " + result.PictureID + ")"
		}
		err = r.print(text, result.JSON)
	})
	return err
}

// Print prints a line that is no result: the text, or in a JSON Report the other, unless that is nil.
func (r *Report) Print(text string, asJSON []byte) (err error) {
	r.update(func() { err = r.print(text, asJSON) })
	return err
}

// PrintJSON prints a line only in a JSON Report.
func (r *Report) PrintJSON(line []byte) error {
	if !r.asJSON {
		return nil
	}
	return r.Print("", line)
}

// Table prints rows of text in aligned columns. A JSON Report prints nothing.
func (r *Report) Table(rows [][]string) error {
	if r.asJSON {
		return nil
	}
	table := tabwriter.NewWriter(r.stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = Printable(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

// Finish takes the bar away and prints the totals, unless this is a JSON Report.
func (r *Report) Finish() (tally Tally, err error) {
	r.update(func() {
		r.total, tally = 0, r.tally
		err = r.print(fmt.Sprintf("%d %s, %d %s, %d failed", tally.Stored, r.Stored, tally.Duplicates, r.Duplicate, tally.Failed), nil)
	})
	return tally, err
}

// Close takes the bar away, if Finish has not.
func (r *Report) Close() { r.update(func() { r.total = 0 }) }

func (r *Report) print(text string, asJSON []byte) (err error) {
	switch {
	case !r.asJSON:
		_, err = fmt.Fprintln(r.stdout, Printable(text))
	case asJSON != nil:
		_, err = fmt.Fprintf(r.stdout, "%s\n", asJSON)
	}
	return err
}

// update runs change with the bar out of the way.
func (r *Report) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.drawn {
		fmt.Fprint(r.stderr, eraseLine)
	}
	change()
	width := r.width()
	if r.drawn = r.total > 0 && width > 0; r.drawn {
		bar := []rune(r.bar())
		fmt.Fprint(r.stderr, string(bar[:min(len(bar), width-1)])) // a line that wraps cannot be erased
	}
}

func (r *Report) bar() string {
	done := min(r.tally.Stored+r.tally.Duplicates+r.tally.Failed, r.total)
	filled := barCells * done / r.total
	bar := fmt.Sprintf("%s%s %d/%d", strings.Repeat("█", filled), strings.Repeat("░", barCells-filled), done, r.total)
	if r.tally.Failed > 0 {
		bar += fmt.Sprintf(", %d failed", r.tally.Failed)
	}
	if elapsed := time.Since(r.started); done > 0 && elapsed > 2*time.Second {
		bar += fmt.Sprintf(", %s left", (elapsed / time.Duration(done) * time.Duration(r.total-done)).Round(time.Second))
	}
	return bar
}

var credentials = regexp.MustCompile(`://[^/?#\s]*@`)

// Printable keeps a name from steering the terminal, and a password out of cron's mail.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return unicode.ReplacementChar
		}
		return r
	}, credentials.ReplaceAllString(text, "://"))
}
