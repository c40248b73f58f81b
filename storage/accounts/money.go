package accounts

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Money is whole millionths of a dollar. Its JSON is a number of dollars.
type Money int64

const (
	// Dollar is one US dollar.
	Dollar Money = 1_000_000
	// maxAmount bounds a price or a cap, so that a float64 holds it exactly.
	maxAmount = 1_000_000_000 * Dollar
)

var errAmount = errors.New("should be an amount of dollars from 0 to 1000000000")

// Dollars rounds an amount to the nearest millionth, but never down to nothing.
// Its error says what the amount should be.
func Dollars(amount float64) (Money, error) {
	millionths := amount * float64(Dollar)
	switch {
	case amount == 0:
		return 0, nil
	case amount > 0 && millionths <= float64(maxAmount):
		return max(1, Money(math.Round(millionths))), nil
	default:
		return 0, errAmount
	}
}

// ParseMoney is Dollars for text, such as "0.001".
func ParseMoney(text string) (Money, error) {
	amount, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, errAmount
	}
	return Dollars(amount)
}

// String gives the exact dollars, with no needless zeros.
func (m Money) String() string {
	return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%06d", m/Dollar, m%Dollar), "0"), ".")
}

// MarshalJSON implements json.Marshaler.
func (m Money) MarshalJSON() ([]byte, error) { return []byte(m.String()), nil }
