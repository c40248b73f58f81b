package main

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/objects/s3test"
)

func TestR2SetupMakesABucketThatServes(t *testing.T) {
	t.Parallel()
	cloud := s3test.New(t).Cloudflare(s3test.Token{})
	env := slices.Concat(cloud.Env, []string{"PICDOCK_BUCKET=" + cloud.URL})

	assert.Equal(t, `token      active
bucket     photos created
cors       PUT from https://pictures.example.com: set
lifecycle  staging/ expires after a day: set
s3         the token's keys work
`, runClient(t, env, "", "r2", "setup", "--origin", "https://pictures.example.com", "--location", "weur").exits(t, 0).stdout)
	assert.Contains(t, runClient(t, cloud.Env, "", "r2", "setup").exits(t, exitUsage).stderr, "r2://name")

	r := rig.New(t, "", env...)
	assert.Contains(t, r.Run("r2", "setup"), "PUT from "+r.URL+": set")
	r.Worker()
	r.Run("ingest", apitest.NewOrigin(t, nil).File(1))
	assert.Equal(t, apitest.File(1), r.Download(r.Pictures(r.Key, "").Records[0].OriginalURL))
}
