package sheet

import (
	"encoding/csv"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestKeysPastTheLimitShareALastColumn(t *testing.T) {
	t.Parallel()
	s := New([]string{"id"})
	defer s.Close()
	many := map[string]string{}
	for i := range mostKeys {
		many[fmt.Sprintf("k%04d", i)] = "=v"
	}
	require.NoError(t, s.Add([]string{"1"}, many))
	require.NoError(t, s.Add([]string{"2"}, map[string]string{"k0000": "a", "late": "b"}))
	var text strings.Builder
	require.NoError(t, s.Write(&text))

	rows, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	require.NoError(t, err)
	for i, want := range [][]string{{"id", "k0000", "meta"}, {"1", "'=v", ""}, {"2", "a", `{"late":"b"}`}} {
		assert.Equal(t, want, []string{rows[i][0], rows[i][1], rows[i][mostKeys+1]})
	}
}
