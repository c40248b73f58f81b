package account_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
)

func TestBatchStoresOnlyWhatItsKeyCanPayFor(t *testing.T) {
	t.Parallel()
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seed, _ := strconv.Atoi(r.URL.Path[1:])
		_, _ = w.Write(sample.PNG(seed, 32, 32))
	}))
	defer origin.Close()
	var urls []string
	for seed := range 10 {
		urls = append(urls, fmt.Sprintf("%s/%d", origin.URL, seed))
	}
	f := fixture{App: apitest.New(t, apitest.Options{})}
	f.session = f.Session(f.User(accounts.RoleAdmin))
	key, id := f.v1Key(object{"budget_usd": 3 * apitest.Price, "scopes": []string{auth.PictureUpload, auth.PictureRead, auth.V1Billing}})
	ingest := func() apitest.Response {
		return f.Call(key, "POST", "/api/picture/upload/batch/selected", object{"urlList": urls})
	}
	stored := func() int {
		return apitest.Data[struct{ Total int }](f.Call(key, "GET", "/api/picture/list", nil)).Total
	}

	events := string(ingest().Want(http.StatusOK).Body)
	require.Equal(t, 7, strings.Count(events, `"errorCode":"budget_exhausted"`), events)
	require.Equal(t, 3, stored())
	require.Contains(t, string(ingest().Want(http.StatusPaymentRequired).Body), `"code":40200`)

	f.Call(f.session, "POST", "/v1/billing/topup", object{"key_id": id, "amount_usd": 7 * apitest.Price}).Want(http.StatusOK)
	require.Contains(t, string(ingest().Want(http.StatusOK).Body), `"successCount":10,"duplicateCount":3,"failedCount":0`)
	require.Equal(t, 10, stored())
	require.JSONEq(t, `{"budget_usd":0.01,"spent_usd":0.01,"remaining_usd":0}`, f.balance(key), "the duplicates were free")
}
