package account

import (
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
)

// Deprecated: Use MountRoutes, which also takes what bans, exports and erasures need.
func Mount(router *web.Router, guard *auth.Guard, store *storage.Store) {
	MountRoutes(router, guard, Config{Store: store})
}
