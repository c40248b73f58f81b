package console

import (
	"strconv"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
)

const (
	rowsPerPage  = 25
	tilesPerPage = 48
)

// list is one page of rows, with links to its neighbours.
type list[T any] struct {
	Rows           []T
	First, Last    int // counted from 1
	Total          int
	Previous, Next string // empty at either end
}

// readList reads the page whose number is in the query's param.
func readList[Row, T any](v visit, param string, size int, view func(Row) T, read func(db.Page) ([]Row, int, error)) (list[T], error) {
	current, err := web.QueryInt(v.Request, param, 1, 1)
	if err != nil {
		return list[T]{}, err
	}
	rows, total, err := read(db.Page{Limit: size, Offset: (current - 1) * size})
	// A page can empty while someone is on it, as the trash's last one does.
	if last := max(1, (total+size-1)/size); err == nil && current > last {
		current = last
		rows, total, err = read(db.Page{Limit: size, Offset: (current - 1) * size})
	}
	skipped := (current - 1) * size
	page := list[T]{Rows: web.Views(rows, view), First: skipped + 1, Last: min(total, skipped+size), Total: total}
	link := func(number int) string {
		query := v.URL.Query()
		query.Set(param, strconv.Itoa(number))
		return "?" + query.Encode()
	}
	if current > 1 {
		page.Previous = link(current - 1)
	}
	if page.Last < total {
		page.Next = link(current + 1)
	}
	return page, err
}

func asIs[T any](row T) T { return row }
