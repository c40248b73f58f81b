package auth

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWildcardsCoverTheirOwnPrefixOnly(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		granted, required string
		want              bool
	}{
		{Everything, AdminAll, true},
		{AdminAll, AdminAll, true},
		{V1All, V1Keys, true},
		{"a:b:*", "a:b:c:d", true},
		{"a:b:*", "a:bc", false},
		{"picture*", PictureRead, false},
		{AdminAll, PictureUpload, false},
		{V1All, PictureRead, false},
		{PictureManage, PictureRead, false},
	} {
		require.Equal(t, test.want, covers([]string{test.granted}, test.required), test)
	}
}
