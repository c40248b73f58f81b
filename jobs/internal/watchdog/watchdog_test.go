package watchdog

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestOnlyASilentLoopEndsTheWatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dog := New(time.Minute)
		ended := make(chan error, 1)
		go func() { ended <- dog.Run(t.Context()) }()
		dog.Watch("a loop that has ended").Stop()
		pulse := dog.Watch("admission")
		for range 10 {
			time.Sleep(20 * time.Second)
			require.NoError(t, dog.Check())
			pulse.Beat()
		}

		time.Sleep(40 * time.Second)
		require.ErrorContains(t, dog.Check(), "admission has made no progress")
		require.Empty(t, ended)
		require.EqualError(t, <-ended, "admission has made no progress for 1m0s")
	})
}
