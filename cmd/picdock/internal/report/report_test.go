package report

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestResultsAreSafeLinesOfText(t *testing.T) {
	t.Parallel()
	var stdout, stderr strings.Builder
	r := New(&stdout, &stderr, false)
	r.Start(3)
	require.NoError(t, r.Add(Result{Source: "https://me:p@ss@example.com/a@2x.jpg", PictureID: "7"}))
	require.NoError(t, r.Add(Result{Source: "b\x1b[2J\n.jpg", Duplicate: true}))
	require.NoError(t, r.Add(Result{Source: "c.jpg", Failure: "it is empty"}))
	tally, err := r.Finish()
	require.NoError(t, err)

	assert.Equal(t, Tally{1, 1, 1}, tally)
	assert.Equal(t, `stored     https://example.com/a@2x.jpg (picture 7)
duplicate  b�[2J�.jpg
failed     c.jpg: it is empty
1 stored, 1 duplicate, 1 failed
`, stdout.String())
	assert.Empty(t, stderr.String(), "there is no bar off a terminal")
}

func TestBarStaysOnTheLastLine(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		columns := 80
		r := New(&screen, &screen, true)
		r.width = func() int { return columns }
		r.Start(4)
		time.Sleep(10 * time.Second)
		require.NoError(t, r.Add(Result{Failure: "no", JSON: []byte(`{"index":0}`)}))
		columns = 5
		r.Note("reconnecting")
		r.Close()

		assert.Equal(t, []string{
			"░░░░░░░░░░░░░░░░░░░░░░░░ 0/4",
			"{\"index\":0}\n██████░░░░░░░░░░░░░░░░░░ 1/4, 1 failed, 30s left",
			"reconnecting\n████",
			"",
		}, strings.Split(screen.String(), eraseLine))
	})
}
