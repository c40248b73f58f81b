package storage_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/migrations"
)

var (
	createdTable = regexp.MustCompile(`CREATE (?:UNLOGGED )?(?:TABLE|VIEW) (\w+)`)
	ownedTables  = regexp.MustCompile(`It\s+owns\s+the\s+tables?\s+([^.]+)`)
	word         = regexp.MustCompile(`\w+`)
)

func TestOnePackageCommentOwnsEachTable(t *testing.T) {
	owners := map[string][]string{}
	sources, err := filepath.Glob("*/*.go")
	require.NoError(t, err)
	for _, source := range sources {
		file, err := parser.ParseFile(token.NewFileSet(), source, nil, parser.PackageClauseOnly|parser.ParseComments)
		require.NoError(t, err)
		if list := ownedTables.FindStringSubmatch(file.Doc.Text()); list != nil {
			for _, name := range word.FindAllString(list[1], -1) {
				owners[name] = append(owners[name], file.Name.Name)
			}
		}
	}
	scripts, err := fs.Glob(migrations.Files, "*.sql")
	require.NoError(t, err)
	require.NotEmpty(t, scripts)
	for _, name := range scripts {
		script, err := fs.ReadFile(migrations.Files, name)
		require.NoError(t, err)
		for _, table := range createdTable.FindAllStringSubmatch(string(script), -1) {
			assert.Len(t, owners[table[1]], 1, "the owners of %s, from %s", table[1], name)
		}
	}
}
