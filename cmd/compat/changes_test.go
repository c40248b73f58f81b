//go:build compat

package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const sampleRelease = `package shop

type Money int64

const Cent Money = 1
const Share = 1.0 / 3
const Limit = 10

var Default Money

type Item struct{ Price Money }

func (Item) Cost() Money { return 0 }

type Seller interface{ Sell(Item) error }

type Store struct{}

func (*Store) Add(items ...Item) receipt { return receipt{} }

type receipt struct{ Total Money }

func Refund(receipt) {}

func First[T comparable](list []T) T { return list[0] }
`

// This holds the generated client to its word, on a small package that is changed in one way at a time.
func TestTheClientRefusesOnlyChangesThatBreakPrograms(t *testing.T) {
	client := writeClient(t, writeModule(t, sampleRelease))
	for _, change := range []struct{ name, from, to, complaint string }{
		{"a type moves behind an alias", "type Money int64", "type Money = cents; type cents int64", ""},
		{"a method is promoted", "type Store struct{}\n\nfunc (*Store)", "type Store struct{ *shelf }; type shelf struct{}; func (*shelf)", ""},
		{"a field is added", "{ Price Money }", "{ Name string; Price Money }", ""},
		{"a hidden type is renamed", "receipt", "bill", ""},
		{"a function is removed", "func Refund", "func refund", "shop.Refund"},
		{"a method is removed", ") Add(", ") add(", "shop.Store.Add"},
		{"a parameter changes", "...Item", "[]Item", "shop.Store.Add"},
		{"a receiver becomes a pointer", "func (Item)", "func (*Item)", "shop.Item.Cost"},
		{"a field changes its type", "Price Money", "Price int64", "shop.Item.Price"},
		{"a field is promoted", "{ Price Money }", "{ tag }; type tag struct{ Price Money }", "shop.Item.Price"},
		{"a struct stops being comparable", "{ Price Money }", "{ Price Money; Tags []string }", "shop.Item (comparable)"},
		{"an underlying type changes", "int64", "int32", "shop.Money (underlying type)"},
		{"a constant changes its value", "1.0 / 3", "0.33", "shop.Share (its value)"},
		{"a constant loses its type", "Cent Money", "Cent", "shop.Cent"},
		{"a constant gains a type", "Limit =", "Limit int =", "shop.Limit (untyped)"},
		{"a variable changes its type", "Default Money", "Default int", "shop.Default"},
		{"an interface gains a method", "error }", "error; Close() }", "shop.Seller (implemented)"},
		{"an interface loses a method", "Sell(Item) error", "", "shop.Seller.Sell"},
		{"a hidden type loses a field", "Total Money", "", "receipt.Total"},
		{"a hidden type splits in two", "func Refund(receipt)", "type slip receipt; func Refund(slip)", "shop.Store.Add"},
		{"a constraint narrows", "T comparable", "T ~int", "shop.First"},
	} {
		t.Run(change.name, func(t *testing.T) {
			require.Contains(t, sampleRelease, change.from)
			build := exec.Command("go", "build", client)
			build.Dir = writeModule(t, strings.ReplaceAll(sampleRelease, change.from, change.to))
			output, err := build.CombinedOutput()
			require.Equal(t, change.complaint == "", err == nil, "%s", output)
			require.Contains(t, string(output), change.complaint)
		})
	}
}

func writeModule(t *testing.T, code string) (dir string) {
	dir = t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module "+module+"\ngo 1.26\n"), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "shop.go"), []byte(code), 0o644))
	return dir
}
