package main

import (
	"bytes"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/storagetest"
)

// The batches are written straight to the database, so that the front's peak is that of the results alone.
func BenchmarkResultsOf100000(b *testing.B) {
	i := install(b)
	storagetest.FillLibrary(b, i.store, 110_000)
	var id string
	for _, items := range []int{10_000, 100_000} {
		id = storagetest.FillBatch(b, i.store, items)
		for _, format := range []string{"csv", "jsonl"} {
			b.ReportMetric(medianMs(1, func(int) {
				rows := i.Call(i.Key, "GET", "/api/picture/batches/"+id+"/results?format="+format, nil).Want(http.StatusOK).Body
				require.Equal(b, items, bytes.Count(rows, []byte("/original.jpg?token=")))
			}), fmt.Sprintf("%s-%d-ms", format, items))
		}
		_, peak := i.Front.MemoryMB()
		b.ReportMetric(peak, fmt.Sprintf("front-%d-MB", items))
	}
	b.ReportMetric(medianMs(1, func(int) {
		undone := apitest.Data[struct{ TrashedCount int }](i.Call(i.Key, "POST", "/api/picture/batches/"+id+"/undo", nil))
		require.Equal(b, 100_000, undone.TrashedCount)
	}), "undo-ms")
	b.ReportMetric(medianMs(1, func(int) {
		restore := apitest.Object{"action": "restore", "filter": apitest.Object{"batchId": id}}
		require.Equal(b, 100_000, apitest.Data[struct{ ChangedCount int }](i.Call(i.Key, "POST", "/api/picture/bulk", restore)).ChangedCount)
	}), "restore-ms")
}
