package main

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestDoctorSaysHowToMendEachFault(t *testing.T) {
	t.Parallel()
	refusing := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) })
	doctor := rig.Start(t, []string{
		"DATABASE_URL=" + storagetest.EmptyDatabaseURL(t), "PICDOCK_BUCKET=ftp://pictures", "PICDOCK_MAX_BYTES=lots", "TMPDIR=/no/such/folder",
		"SUPABASE_URL=" + refusing.URL, "CLERK_API_URL=" + refusing.URL, "CLERK_SECRET_KEY=sk_hunter2",
	}, "doctor")
	require.Equal(t, exitFailure, doctor.Wait())
	for _, line := range []string{
		"PICDOCK_MAX_BYTES should be a number of bytes", "PICDOCK_SECRET is not set", "ok    database", "ok    notifications",
		"run `picdock migrate`", "FAIL  bucket: PICDOCK_BUCKET", "set TMPDIR", "check SUPABASE_URL", "CLERK_SECRET_KEY was refused",
	} {
		assert.Contains(t, doctor.Output(), line)
	}
	assert.NotContains(t, doctor.Output(), "hunter2")
}

func TestDoctorPassesAHealthyInstallation(t *testing.T) {
	t.Parallel()
	output := rig.New(t, "").Run("doctor")
	for _, line := range []string{"ok    schema", "ok    bucket", "ok    admin", "warn  workers: no worker serves fetch, render, promote"} {
		assert.Contains(t, output, line)
	}
}
