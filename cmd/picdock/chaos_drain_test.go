//go:build chaos

package main

import (
	"io"
	"net/http"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

func TestChaosAStreamThatOutlastsTheDrainSaysHowToResume(t *testing.T) {
	r := rig.New(t, "") // with no worker, so the batch cannot end
	request := r.NewRequest(r.Key, "POST", "/api/picture/upload/batch/selected", apitest.Object{"urlList": apitest.NewOrigin(t, nil).Files(0, 2)})
	stream, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer stream.Body.Close()

	require.Zero(t, r.Front.Signal(syscall.SIGTERM))
	told, err := io.ReadAll(stream.Body)
	require.NoError(t, err)
	id := stream.Header.Get("X-Batch-Id")
	require.Contains(t, string(told), "GET "+r.URL+"/api/picture/batches/"+id+"/events with the header Last-Event-ID: 0\n")

	r.Serve()
	r.Worker()
	_, final := r.Follow(r.Key, id, 0).Results()
	require.Equal(t, 2, final.SuccessCount)
}
