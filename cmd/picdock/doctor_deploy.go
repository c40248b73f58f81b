package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/processes"
)

// checkStrays fails on what looks like a misspelt setting. Other names may be the operator's own.
func (s settings) checkStrays(context.Context) error {
	strays := findStrays(os.Environ(), s.names)
	var found error
	for _, stray := range strays {
		found = errors.Join(found, stray)
	}
	if found == nil || slices.ContainsFunc(strays, func(s stray) bool { return s.meant != "" }) {
		return found
	}
	return warning{found}
}

func checkBucketAdvice(ctx context.Context, bucket objects.Bucket) error {
	if advice := objects.Advice(ctx, bucket); len(advice) > 0 {
		return warnf("%s", strings.Join(advice, "; "))
	}
	return nil
}

func checkExposures(ctx context.Context, store *storage.Store) error {
	exposures, err := store.Exposures(ctx)
	if len(exposures) > 0 {
		return fmt.Errorf("the role %s may use %s, so Supabase's data API would serve it; `picdock migrate` revokes all %d such grants",
			exposures[0].Role, exposures[0].Relation, len(exposures))
	}
	return err
}

// checkAgreement fails if running processes have different settings, and warns
// if only their versions differ, or doctor's own settings from theirs.
func (s settings) checkAgreement(running []processes.Process) error {
	join := func(differences []processes.Difference) (all error) {
		for _, difference := range differences {
			all = errors.Join(all, errors.New(difference.String()))
		}
		return all
	}
	differences := processes.Differences(running)
	if slices.ContainsFunc(differences, func(d processes.Difference) bool { return d.Setting != processes.Version }) {
		return advise(join(differences), "give them the same settings, and restart those that change")
	}
	if found := join(processes.Differences(append(running, s.process("doctor")))); found != nil {
		return warning{found}
	}
	return nil
}

// checkPublicAddress only warns while no front runs, as before a first start.
func checkPublicAddress(ctx context.Context, base string, running []processes.Process) error {
	if base == "" {
		return warnf("links will lead to this machine's own address; set PICDOCK_URL to the one that users reach")
	}
	err := askHealth(ctx, base)
	switch {
	case err == nil:
		return nil
	case slices.ContainsFunc(running, func(p processes.Process) bool { return p.Role == processes.Front }):
		return fmt.Errorf("a front is running, but does not answer at PICDOCK_URL: %w\ncheck that setting, and your proxy", err)
	}
	return warnf("picdock does not answer at PICDOCK_URL (%w); run `picdock serve`", err)
}

func askHealth(ctx context.Context, base string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, base+"/healthz", nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(io.LimitReader(response.Body, 16)); string(body) != "ok\n" {
		return fmt.Errorf("something else answered /healthz, with %s", response.Status)
	}
	return nil
}
