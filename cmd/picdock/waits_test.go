package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
)

func TestAWaitIsToldOnceWithItsHostCauseAndEnd(t *testing.T) {
	t.Parallel()
	now := time.Date(2026, 5, 1, 12, 0, 0, 0, time.Local)
	paused := client.Wait{Reason: "host_paused", Host: "a.example", Count: 40, Until: now.Add(10 * time.Minute)}
	down := client.Wait{Reason: "host_down", Host: "b.example", Count: 1, Until: now.Add(8 * time.Second)}
	waits, told := []client.Wait{paused, down}, toldWaits{}

	assert.Equal(t, []string{
		"40 URLs waiting for a.example, which asked for a pause, until 12:10:00 (in 10m0s)",
		"1 URL waiting for b.example, which is down; the next try is at 12:00:08 (in 8s)",
	}, describeWaits(told.news(waits, now), now))
	assert.Empty(t, told.news(waits, now.Add(30*time.Second)))
	assert.Equal(t, []client.Wait{down}, told.news(waits, now.Add(2*time.Minute)))
}
