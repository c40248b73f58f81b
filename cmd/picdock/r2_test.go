package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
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

func TestTheManualsDeployBlockWorksAsPasted(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../docs/deploy/README.md")
	require.NoError(t, err)
	cloud := s3test.New(t).Cloudflare(s3test.Token{})
	block := strings.NewReplacer(
		"postgres://picdock:password@db.example.com/picdock", "'"+storagetest.EmptyDatabaseURL(t)+"'",
		"https://pictures.example.com", "http://"+rig.FreeAddr(t),
		"r2://photos", "'"+cloud.URL+"'",
		"your-account-id", cloud.Env.Get("CLOUDFLARE_ACCOUNT_ID"), "your-r2-token", cloud.Env.Get("CLOUDFLARE_API_TOKEN"),
	).Replace(regexp.MustCompile("(?s)```sh\n(.*?)```").FindStringSubmatch(string(manual))[1])
	require.Contains(t, block, cloud.URL, "it must reach only stand-ins")
	require.NotContains(t, strings.ReplaceAll(block, "@example.com", ""), "example.com", "it must reach only stand-ins")

	shell := exec.CommandContext(t.Context(), "sh", "-ec", block)
	shell.Env = []string{"PATH=" + filepath.Dir(rig.Binary(t)) + ":" + os.Getenv("PATH"), "CLOUDFLARE_BASE_URL=" + cloud.Env.Get("CLOUDFLARE_BASE_URL")}
	output, err := shell.CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Contains(t, string(output), "ok    bucket")
	assert.Contains(t, string(output), "ok    admin")
}
