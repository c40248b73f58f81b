package library_test

import (
	"testing"

	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) { storagetest.Main(m) }
