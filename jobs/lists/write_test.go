package lists

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSafeCellMarksOnlyWhatCouldRun(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"=1+1", "+49 30 1234", "-1+A1", "@SUM(A1)", "\tx", "\rx", "  =A1", "\n=A1", "＝A1", "-4\n=A1"} {
		assert.Equal(t, "'"+text, safeCell(text))
	}
	for _, text := range []string{"", " ", "a=b", "-4", "-4.50", "'quoted'", "https://example.com/a.jpg"} {
		assert.Equal(t, text, safeCell(text))
	}
}

func TestARowStaysWholeWhateverASpreadsheetSplitsAt(t *testing.T) {
	t.Parallel()
	row := AppendRow(nil, []string{"plain", "", "a;=1+1", "a\t=1+1", `5" disk`, "=A1,B1", "two\nlines"})
	assert.Equal(t, "plain,,\"a;=1+1\",\"a\t=1+1\",\"5\"\" disk\",\"'=A1,B1\",\"two\nlines\"\n", string(row))
}
