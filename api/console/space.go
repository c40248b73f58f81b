package console

import (
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/library"
)

type spacePage struct {
	library.Space
	Members           []library.Member
	Manages, MayErase bool
}

func (c *Console) space(v visit) (page spacePage, err error) {
	if page.Space, err = c.library.Space(v.Context(), v.actor(), web.PathID(v.Request, "id")); err != nil {
		return page, err
	}
	page.Manages = page.Role == library.SpaceAdmin || v.actor().Admin
	page.MayErase = page.OwnerID == v.user.ID || v.actor().Admin
	page.Members, err = c.library.Members(v.Context(), v.actor(), page.ID)
	return page, err
}
