package processes

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDifferences(t *testing.T) {
	with := func(role Role, host, setting, digest string) Process {
		return Process{Role: role, Host: host, Version: "1", Digests: map[string]string{setting: digest}}
	}
	const nets, secret = "PICDOCK_ALLOW_NETS", "PICDOCK_SECRET"
	for name, tc := range map[string]struct {
		running []Process
		want    string
	}{
		"one worker of three": {
			[]Process{with(Worker, "a", nets, "x"), with(Worker, "b", nets, "y"), with(Worker, "c", nets, "x")},
			"[PICDOCK_ALLOW_NETS differs between (worker a, worker c) and (worker b)]",
		},
		"a front needs no worker's setting": {[]Process{with(Front, "a", nets, "x"), with(Worker, "b", nets, "y")}, "[]"},
		"but both need the secret": {
			[]Process{with(Front, "a", secret, "x"), with(Worker, "b", secret, "y")},
			"[PICDOCK_SECRET differs between (front a) and (worker b)]",
		},
		"an older build lacks a setting": {
			[]Process{with(Worker, "a", nets, "x"), {Role: Worker, Host: "b", Version: "0"}},
			"[version differs between (worker a) and (worker b)]",
		},
	} {
		assert.Equal(t, tc.want, fmt.Sprint(Differences(tc.running)), name)
	}
}
