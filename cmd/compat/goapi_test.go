//go:build compat

package compat

import (
	"bytes"
	"encoding/json"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGoAPI(t *testing.T) {
	forEachRelease(t, func(t *testing.T, source string) {
		client := writeClient(t, source)
		// The flag lifts the compiler's limit of ten errors.
		run(t, moduleRoot, "go", "build", "-gcflags=-e", client)
	})
}

// writeClient returns the path of a Go file that uses all that the module in source exports.
func writeClient(t *testing.T, source string) string {
	packages := importablePackages(t, source)
	require.NotEmpty(t, packages)
	path := filepath.Join(t.TempDir(), "client.go")
	require.NoError(t, os.WriteFile(path, generateClient(packages), 0o644))
	return path
}

// importablePackages loads the types of the packages in source that another module may import.
func importablePackages(t *testing.T, source string) []*types.Package {
	var paths []string
	exportFiles := map[string]string{}
	listing := run(t, source, "go", "list", "-buildvcs=false", "-deps", "-export", "-json=ImportPath,Name,Export,DepOnly", "./...")
	for decoder := json.NewDecoder(bytes.NewReader(listing)); decoder.More(); {
		var listed struct {
			ImportPath, Name, Export string
			DepOnly                  bool
		}
		require.NoError(t, decoder.Decode(&listed))
		exportFiles[listed.ImportPath] = listed.Export
		if !listed.DepOnly && listed.Name != "main" && !isInternal(listed.ImportPath) {
			paths = append(paths, listed.ImportPath)
		}
	}

	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exportFiles[path])
	})
	var packages []*types.Package
	for _, path := range paths {
		loaded, err := loader.Import(path)
		require.NoError(t, err)
		packages = append(packages, loaded)
	}
	return packages
}

func isInternal(importPath string) bool {
	return slices.Contains(strings.Split(importPath, "/"), "internal")
}
