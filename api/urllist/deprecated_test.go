package urllist

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReadForwardsItsOptions(t *testing.T) {
	list, err := Read(strings.NewReader("url,link,name,tags\nhttp://a/1.jpg,http://a/2,\xca\xee\xf2,a|b\n,,c,"), Options{Encoding: "cp1251", URLColumn: "Link"})
	require.NoError(t, err)
	assert.Equal(t, List{
		Entries:  []Entry{{URL: "http://a/2", Name: "Кот", Tags: []string{"a", "b"}}},
		Warnings: []string{"line 3: the row has no URL, and is left out"},
	}, list)
}
