package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

// lockPatience is how long the server of a killed run gets to finish stopping.
const lockPatience = 10 * time.Second

// home is the private folder of a server, and the user that it runs as.
type home struct {
	path string
	// handle is locked, and every Postgres process inherits it: whoever gets
	// the lock knows that none of an earlier run is left.
	handle *os.File
	owner  *syscall.Credential // nil unless this process is root
}

func openHome(ctx context.Context, dir string) (*home, error) {
	path, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	h := &home{path: path, handle: handle}
	if err = h.lock(ctx); err == nil && os.Geteuid() == 0 {
		err = h.chooseOwner()
	}
	if err != nil {
		handle.Close()
		return nil, err
	}
	return h, nil
}

func (h *home) lock(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, lockPatience)
	defer cancel()
	for {
		err := syscall.Flock(int(h.handle.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%s is in use by another picdock", h.path)
		case <-time.After(pollInterval):
		}
	}
}

// chooseOwner gives the folder to an unprivileged user, since Postgres refuses
// root. A folder that has such an owner keeps it.
func (h *home) chooseOwner() error {
	var stat syscall.Stat_t
	if err := syscall.Fstat(int(h.handle.Fd()), &stat); err != nil {
		return err
	}
	if stat.Uid != 0 {
		h.owner = &syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}
		return nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		if account, err = user.Lookup("nobody"); err != nil {
			return fmt.Errorf("find an unprivileged user for Postgres: %w", err)
		}
	}
	uid, _ := strconv.Atoi(account.Uid)
	gid, _ := strconv.Atoi(account.Gid)
	h.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return h.handle.Chown(uid, gid)
}

// file is the path of name for this process.
func (h *home) file(name string) string { return filepath.Join(h.path, name) }

// childFile is the path of name for a command. An unprivileged one goes through
// the inherited handle, so the folder may lie where it cannot walk, as in /root.
func (h *home) childFile(name string) string {
	if h.owner != nil && runtime.GOOS == "linux" {
		return "/proc/self/fd/3/" + name
	}
	return h.file(name)
}

func (h *home) writeFile(name, text string) error {
	if err := os.WriteFile(h.file(name), []byte(text), 0o600); err != nil || h.owner == nil {
		return err
	}
	return os.Lchown(h.file(name), int(h.owner.Uid), int(h.owner.Gid))
}

// command runs as the owner, in a process group of its own, so that Ctrl-C
// reaches picdock first and Postgres outlives the jobs that are draining.
func (h *home) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir = "/"
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C", "TZ=UTC"}
	cmd.ExtraFiles = []*os.File{h.handle}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: h.owner, Setpgid: true}
	return cmd
}
