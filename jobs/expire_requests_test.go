package jobs_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/jobs"
)

func TestBadSchedulesAreRefused(t *testing.T) {
	for _, good := range []string{"* * * * *", "@every 5s", "CRON_TZ=UTC 0 3 * * *"} {
		_, err := jobs.ParseSchedule(good)
		assert.NoError(t, err, good)
	}
	for _, bad := range []string{"often", "* * * *", "0 0 30 2 *", "CRON_TZ=UTC", "TZ=UTC\t* * * * *"} {
		_, err := jobs.ParseSchedule(bad)
		assert.ErrorContains(t, err, "should be a cron schedule", bad)
	}
}
