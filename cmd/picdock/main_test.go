package main

import (
	"testing"

	"github.com/picdock/picdock/cmd/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
