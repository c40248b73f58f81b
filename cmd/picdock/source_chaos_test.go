//go:build chaos

package main

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

func TestChaosAWorkerDiesBetweenTwoSitemapsOfASource(t *testing.T) {
	t.Parallel()
	origin, reached := apitest.NewOrigin(t, nil), make(chan struct{})
	var stalled atomic.Bool
	site := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		switch part := apitest.FileNumber(r); {
		case part < 0:
			fmt.Fprint(w, "<sitemapindex><sitemap><loc>/0</loc></sitemap><sitemap><loc>/1</loc></sitemap></sitemapindex>")
		case part == 1 && !stalled.Swap(true):
			close(reached)
			<-r.Context().Done()
		default:
			fmt.Fprintf(w, "<urlset><url><loc>%s</loc></url></urlset>", strings.Join(origin.Files(60*part, 60), "</loc></url><url><loc>"))
		}
	})
	r := rig.New(t, "")
	doomed := r.Worker()
	run := r.Start("source", "add", "--run", "--schedule", "@every 2s", site.URL+"/index.xml")
	<-reached
	doomed.Kill()
	for range 3 {
		r.Worker()
	}

	require.Zero(t, run.Wait(), run.Output())
	asked := site.Requests()
	r.Eventually("the schedule has run it twice more", func() bool { return site.Requests() >= asked+7 })
	assert.Equal(t, 120, r.Pictures(r.Key, "").Total)
	assert.Equal(t, 120, origin.Requests())
	assert.Equal(t, 1, strings.Count(r.Run("batch", "list", "--json"), "\n"))
}
