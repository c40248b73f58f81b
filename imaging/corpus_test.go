package imaging

import (
	"errors"
	"image"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/corpustest"
)

func raceDetectorIsOn() bool {
	build, _ := debug.ReadBuildInfo()
	return slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestEveryFileOfTheCorpusGivesWhatItsRowSays(t *testing.T) {
	rows := corpustest.AllRows(t)
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		portable := r.native.jpeg() == nil
		for _, row := range rows {
			t.Run(row.Path, func(t *testing.T) {
				if portable && row.Width*row.Height > 1_000_000 && raceDetectorIsOn() {
					t.Skip("Go's decoders take minutes on large pictures under -race; run without it")
				}
				if row.Width*row.Height > 50_000_000 && (portable || raceDetectorIsOn()) {
					t.Skip("this takes minutes without the native libraries, or under -race")
				}
				result, err := r.Render(t.Context(), row.Read(t))
				fault, refused := errors.AsType[*Error](err)
				switch {
				case row.Expect == corpustest.Refuse:
					require.True(t, refused, "got %v", err)
				case refused && row.Expect == corpustest.Either:
					assert.Equal(t, CodeUnsupportedFormat, fault.Code, fault.Message)
				case refused && portable:
					assert.Regexp(t, "only (libjpeg-turbo|libtiff|libjxl) reads.*apt install lib", fault.Message)
				default:
					require.NoError(t, err)
					assert.Equal(t, row.Format, strings.ToLower(string(result.Format)))
					assert.Equal(t, image.Pt(row.Width, row.Height), image.Pt(result.Width, result.Height))
					assert.Equal(t, row.Path == "seen/last-rows-missing.jpg", result.RowsMissing, result.Warning)
					row.CheckRenditions(t, result.Thumb.Bytes, result.Preview.Bytes)
				}
			})
		}
	})
}
