package jobs

import (
	"time"

	"github.com/riverqueue/river"

	"github.com/picdock/picdock/storage/db"
)

// riverClock has River schedule by the database's clock. River takes a job when
// that clock says it is due, but left alone it stamps jobs with this machine's.
type riverClock struct{ database *db.Store }

func (c riverClock) Now() time.Time { return c.database.Now() }

// NowOrNil is nil so that River's queries use now().
func (riverClock) NowOrNil() *time.Time { return nil }

// config is the only way that River takes a clock.
func (c riverClock) config() river.TestConfig { return river.TestConfig{Time: c} }
