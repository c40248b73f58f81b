package console

import (
	"fmt"
	"html/template"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

// formats are the functions that templates call.
var formats = template.FuncMap{
	"number":   number,
	"count":    count,
	"bytes":    byteSize,
	"dollars":  dollars,
	"percent":  percent[int],
	"sentence": web.Sentence,
	"until":    until,
	"join":     strings.Join,
	"plus":     func(a, b int) int { return a + b },
	"minus":    func(a, b int) int { return a - b },
}

var english = message.NewPrinter(language.English)

func number(n int) string { return english.Sprint(n) }

// count is a number and its noun, as in "1 URL" and "2 URLs".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func byteSize(size int64) string {
	switch {
	case size >= 1<<40:
		return fmt.Sprintf("%.4g TiB", float64(size*10>>40)/10)
	case size >= 1<<30:
		return fmt.Sprintf("%.4g GiB", float64(size*10>>30)/10)
	case size >= 1<<20:
		return fmt.Sprintf("%.4g MiB", float64(size*10>>20)/10)
	case size >= 1<<10:
		return fmt.Sprintf("%d KiB", size>>10)
	default:
		return count(int(size), "byte")
	}
}

// dollars is exact, and shows cents at least.
func dollars(amount accounts.Money) string {
	whole, fraction, _ := strings.Cut(amount.String(), ".")
	return "$" + whole + "." + fraction + "00"[min(2, len(fraction)):]
}

func percent[T ~int | ~int64](part, whole T) string {
	if part >= whole {
		return "100%"
	}
	return fmt.Sprintf("%.2f%%", 100*float64(part)/float64(whole))
}

// until is how long is left, or empty for a time that has come.
func until(t time.Time) string {
	left := time.Until(t).Round(time.Second)
	if left <= 0 {
		return ""
	}
	return strings.Replace(duration(left), ".0 s", " s", 1)
}

func duration(d time.Duration) string {
	if d < time.Minute {
		return fmt.Sprintf("%.1f s", d.Seconds())
	}
	return strings.TrimSpace(strings.NewReplacer("h", " h ", "m", " min ", "s", " s").Replace(d.Round(time.Second).String()))
}
