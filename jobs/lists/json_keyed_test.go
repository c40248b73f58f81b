package lists

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEntriesUnderTheirIDsAreAllReadFromALongFile(t *testing.T) {
	members := []string{`"first": {"url": "https://a.example/0.jpg", "seen": ["https://a.example/shop"]}`}
	for n := range headBytes / 40 {
		members = append(members, fmt.Sprintf(`"M%d": {"url": "https://a.example/%[1]d.png"}`, n))
	}
	require.Equal(t, len(members), len(mustRead(t, "{"+strings.Join(members, ",\n")+"}").Entries))
}

func TestASheetNamesOneOfSeveralLikeParts(t *testing.T) {
	got, err := read(`{"train": {"images": ["https://a.example/1.jpg"]}, "test": {"images": ["https://a.example/2.jpg"]}}`, Options{Sheet: "test.images"})
	require.NoError(t, err)
	require.Equal(t, []string{"https://a.example/2.jpg"}, got.urls())
}
