package rig

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
)

// Process is a run of the built binary.
type Process struct {
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
	t       testing.TB
}

// Start runs picdock in a folder of its own, with no settings but those given.
// It is killed when the test ends.
func Start(t testing.TB, env []string, args ...string) *Process {
	t.Helper()
	return start(t, Binary(t), env, args...)
}

func start(t testing.TB, binary string, env []string, args ...string) *Process {
	t.Helper()
	dir := t.TempDir()
	log, err := os.Create(dir + "/output")
	require.NoError(t, err)
	defer log.Close()
	p := &Process{cmd: exec.Command(binary, args...), logPath: log.Name(), exited: make(chan struct{}), t: t}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, log, log
	p.cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "AWS_EC2_METADATA_DISABLED=true"}, env...)
	require.NoError(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // Wait reports the status
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		if output := p.Output(); t.Failed() {
			t.Logf("the end of picdock %s:\n%s", args, output[max(0, len(output)-3000):])
		}
	})
	return p
}

// Output is all that it has printed so far.
func (p *Process) Output() string {
	output, _ := os.ReadFile(p.logPath)
	return string(output)
}

// AwaitOutput waits until it has printed text.
func (p *Process) AwaitOutput(text string) {
	p.t.Helper()
	for deadline := time.Now().Add(apitest.Patience); ; time.Sleep(10 * time.Millisecond) {
		exited := p.Exited()
		if strings.Contains(p.Output(), text) {
			return
		}
		require.True(p.t, !exited && time.Now().Before(deadline), "it never printed %q", text)
	}
}

// Exited reports whether it has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Wait returns its exit status.
func (p *Process) Wait() int {
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends a signal, and returns the exit status that follows.
func (p *Process) Signal(signal syscall.Signal) int {
	_ = p.cmd.Process.Signal(signal) // it may have ended
	return p.Wait()
}

// Kill ends it without warning.
func (p *Process) Kill() { p.Signal(syscall.SIGKILL) }

// PID is its process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// MemoryMB returns how much memory it holds, and the most that it has. It needs Linux.
func (p *Process) MemoryMB() (now, peak float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil {
		p.t.Skip("measuring memory needs /proc")
	}
	field := func(name string) float64 {
		_, rest, _ := strings.Cut(string(status), name)
		kibibytes, _ := strconv.ParseFloat(strings.Fields(rest)[0], 64)
		return kibibytes * 1024 / 1e6
	}
	return field("VmRSS:"), field("VmHWM:")
}
