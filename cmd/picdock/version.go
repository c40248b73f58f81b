package main

import (
	"fmt"
	"runtime/debug"
	"strings"
)

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Println("picdock", version())
	return err
}

// builtVersion is set by the linker, in make build.
var builtVersion string

// version is otherwise the module's, which go install takes from the tag or the commit.
func version() string {
	if builtVersion != "" {
		return builtVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return strings.TrimPrefix(info.Main.Version, "v")
	}
	return "0.0.0-dev"
}
