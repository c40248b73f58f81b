package fetch

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHostLimits(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		setting, host string
		want          int
	}{
		{"", "example.com:443", 8},
		{"", "upload.wikimedia.org:443", 2},
		{"", "notwikimedia.org:443", 8},
		{"32", "en.wikipedia.org:443", 2},
		{"1", "upload.wikimedia.org:443", 1},
		{"8,upload.wikimedia.org=4", "upload.wikimedia.org:443", 4},
		{" 4 , Example.com = 16 ,", "example.com:80", 16},
		{"4,example.com=16", "cdn.example.com:80", 4},
		{"example.com=16,example.com:8443=3", "example.com:8443", 3},
		{"example.com:8443=3", "example.com:443", 8},
		{"[::1]=5", "[::1]:80", 5},
		{"bücher.example=5", "xn--bcher-kva.example:443", 5},
	} {
		limits, err := ParseHostLimits(tc.setting)
		require.NoError(t, err)
		assert.Equal(t, tc.want, limits.For(tc.host), "%s under %q", tc.host, tc.setting)
	}
	assert.Equal(t, 8, HostLimits{}.For("example.com:443"))
}

func TestBadHostLimitsAreNamed(t *testing.T) {
	t.Parallel()
	for _, entry := range []string{"0", "4", "many", "example.com", "example.com=-1", "=4", "https://example.com=4"} {
		_, err := ParseHostLimits("8," + entry)
		assert.ErrorContains(t, err, `"`+entry+`"`)
	}
}

func TestWikimediaIsOneLane(t *testing.T) {
	t.Parallel()
	lane := mustParse(t, "https://upload.wikimedia.org/a.jpg").Lane()
	for _, link := range []string{"https://thumb.wikimedia.org/a.jpg", "http://en.wikipedia.org./a.jpg"} {
		assert.Equal(t, lane, mustParse(t, link).Lane())
	}
	assert.Equal(t, 2, HostLimits{}.For(lane))
	assert.Equal(t, "notwikimedia.org:443", mustParse(t, "https://notwikimedia.org/a.jpg").Lane())
}

func TestHostRates(t *testing.T) {
	t.Parallel()
	rates, err := ParseHostRates("5,slow.example=0.5,upload.wikimedia.org=2")
	require.NoError(t, err)
	assert.Equal(t, []float64{5, 0.5, 2, 0},
		[]float64{rates.For("a.example:443"), rates.For("slow.example:80"), rates.For(wikimediaLane), HostRates{}.For("a.example:443")})
	for _, setting := range []string{"0", "NaN", "Inf", "a.example=fast"} {
		_, err := ParseHostRates(setting)
		assert.ErrorContains(t, err, setting)
	}
}
