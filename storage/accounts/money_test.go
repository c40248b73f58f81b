package accounts_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/accounts"
)

func TestParseMoney(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"0": "0", "-0": "0", "50.00": "50", "100": "100", "0.001": "0.001", "1e-6": "0.000001", "1e9": "1000000000",
		"0.30000000000000004": "0.3", // 0.1 + 0.2 in a client's floats
		"0.0000001":           "0.000001",
	} {
		amount, err := accounts.ParseMoney(text)
		require.NoError(t, err, text)
		require.Equal(t, want, amount.String(), text)
	}
	for _, text := range []string{"", "$1", "-0.0000001", "1000000000.01", "1e400", "NaN", "Inf"} {
		_, err := accounts.ParseMoney(text)
		require.ErrorContains(t, err, "should be an amount", text)
	}
}

func TestEveryAmountSurvivesBeingShownAndRead(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		amount := accounts.Money(random.Int64N(1e15) >> random.IntN(50))
		parsed, err := accounts.ParseMoney(amount.String())
		require.NoError(t, err)
		require.Equal(t, amount, parsed)
	}
}
