package consent

import (
	"math"

	"github.com/picdock/picdock/storage/consent"
)

// Full marks for size and for variety.
const (
	ampleSide   = 1024 // pixels, on the shorter side
	ampleAngles = 3
)

// quality says how well a set of photos shows a face. docs/consent.md gives the formula.
type quality struct {
	Score float64      `json:"score"`
	Flags qualityFlags `json:"flags"`
}

type qualityFlags struct {
	Lighting   string `json:"lighting"`
	Sharpness  string `json:"sharpness"`
	Resolution string `json:"resolution"`
	Variety    string `json:"variety"`
}

// measure counts a file once, however often it was sent and under whatever angles.
func measure(photos []consent.FacePhoto) quality {
	var sharpness, exposure, size float64
	files, angles := map[string]bool{}, map[string]bool{}
	for _, photo := range photos {
		if files[photo.SHA256] {
			continue
		}
		files[photo.SHA256], angles[photo.Angle] = true, true
		sharpness += photo.Sharpness
		exposure += photo.Exposure
		size += min(1, float64(min(photo.Width, photo.Height))/ampleSide)
	}
	count := float64(max(1, len(files)))
	sharpness, exposure, size = sharpness/count, exposure/count, size/count
	variety := min(1, float64(len(angles))/ampleAngles)

	return quality{
		Score: math.Round(35*sharpness+25*exposure+15*size+25*variety) / 100,
		Flags: qualityFlags{
			Lighting:   grade(exposure, "good", "poor"),
			Sharpness:  grade(sharpness, "good", "poor"),
			Resolution: grade(size, "good", "poor"),
			Variety:    grade(variety, "strong", "weak"),
		},
	}
}

func grade(measure float64, high, low string) string {
	switch {
	case measure >= 0.7:
		return high
	case measure >= 0.4:
		return "fair"
	default:
		return low
	}
}
