package process

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Go can run no code between fork and exec. So a program with Mounts begins as
// this executable, the usher, which makes the mounts and then becomes the
// program: its ID, group, terminal and signals are the program's from the start.

// usherVariable turns any program that links this package into an usher. It
// holds the descriptor on which the errand arrives.
const usherVariable = "ICP_USHER"

type errand struct {
	Path      verbatim
	Args, Env []verbatim
	Mounts    []Mount
}

// verbatim is text that passes through JSON whether or not it is UTF-8.
type verbatim = []byte

func convert[To, From string | verbatim](list []From) []To {
	converted := make([]To, len(list))
	for i, text := range list {
		converted[i] = To(text)
	}
	return converted
}

// A mishap is the usher's only reply. Otherwise its line closes with the exec.
type mishap struct {
	Mounting bool
	Errno    syscall.Errno
}

// Initialisation runs on the first thread, which has the parent-death signal.
func init() {
	fd, err := strconv.Atoi(os.Getenv(usherVariable))
	if err != nil {
		return
	}
	syscall.CloseOnExec(fd)
	line := os.NewFile(uintptr(fd), "launcher")
	var e errand
	if json.NewDecoder(line).Decode(&e) == nil {
		err := e.mount()
		m := mishap{Mounting: err != nil}
		if err == nil {
			err = syscall.Exec(string(e.Path), convert[string](e.Args), convert[string](e.Env))
		}
		errors.As(err, &m.Errno)
		_ = json.NewEncoder(line).Encode(m) // fails only if the launcher has died
	}
	os.Exit(125)
}

func (e errand) mount() error {
	// Shares that are mounted later still reach the program, and nothing goes the other way.
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return err
	}
	for _, m := range e.Mounts {
		if err := unix.Mount(m.Folder, m.Over, "", unix.MS_BIND, ""); err != nil {
			return err
		}
	}
	if os.Geteuid() == 0 {
		return nil
	}
	var none [2]unix.CapUserData // the program is not to inherit the right to mount
	return unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0])
}

// setApart asks for a mount namespace. Any account but root needs a user
// namespace for that, in which it is still itself.
func setApart(attr *syscall.SysProcAttr) {
	attr.Cloneflags = syscall.CLONE_NEWNS
	if uid, gid := os.Geteuid(), os.Getegid(); uid != 0 {
		attr.Cloneflags |= syscall.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{ContainerID: uid, HostID: uid, Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{ContainerID: gid, HostID: gid, Size: 1}}
		attr.AmbientCaps = []uintptr{unix.CAP_SYS_ADMIN}
	}
}

// CheckMounts says why this account cannot start a program with Mounts, if it cannot.
func CheckMounts() error {
	// Unsharing makes the child try a mount, which some systems refuse even
	// though they grant the namespace. If all goes well, only the exec fails.
	attr := &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	setApart(attr)
	_, err := syscall.ForkExec(os.DevNull+"/nothing", nil, &syscall.ProcAttr{Sys: attr})
	switch {
	case errors.Is(err, syscall.ENOTDIR):
		return nil
	case errors.Is(err, syscall.ENOSPC):
		return errors.New("this system allows no more namespaces")
	}
	return fmt.Errorf("this system forbids namespaces (%w)", err)
}

// LosesPrivilege reports whether Mounts would cost the program at path the
// rights that its file gives it: a user namespace ignores them.
func LosesPrivilege(path string) bool {
	info, err := os.Stat(path)
	if err != nil || os.Geteuid() == 0 {
		return false
	}
	_, noCapabilities := unix.Getxattr(path, "security.capability", nil)
	return info.Mode()&(os.ModeSetuid|os.ModeSetgid) != 0 || noCapabilities == nil
}

// forkExec is [syscall.ForkExec] with the mounts of spec.
func forkExec(path string, spec Spec, attr *syscall.ProcAttr) (int, error) {
	if len(spec.Mounts) == 0 {
		return syscall.ForkExec(path, spec.Args, attr)
	}
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, err
	}
	line := os.NewFile(uintptr(ends[0]), "usher")
	defer line.Close()
	setApart(attr.Sys)
	pid, err := syscall.ForkExec("/proc/self/exe", []string{"icp"}, &syscall.ProcAttr{
		Dir: attr.Dir, Sys: attr.Sys, Files: append(slices.Clip(attr.Files), uintptr(ends[1])),
		Env: []string{usherVariable + "=" + strconv.Itoa(len(attr.Files)), MarkVariable + "=" + spec.Mark},
	})
	_ = unix.Close(ends[1])
	if err != nil {
		return 0, err
	}
	// The usher may have the terminal already, and nobody else would undo a Ctrl+Z.
	wake := time.AfterFunc(time.Second, func() { _ = syscall.Kill(pid, syscall.SIGCONT) })
	var m mishap
	// No line break follows: left unread, it would make the exec look like a broken line.
	order, _ := json.Marshal(errand{verbatim(path), convert[verbatim](spec.Args), convert[verbatim](attr.Env), spec.Mounts})
	if _, err = line.Write(order); err == nil {
		err = json.NewDecoder(line).Decode(&m)
	}
	wake.Stop()
	if errors.Is(err, io.EOF) {
		return pid, nil
	}
	_ = syscall.Kill(pid, syscall.SIGKILL)
	_, _ = syscall.Wait4(pid, nil, 0, nil)
	switch {
	case err != nil:
		return 0, err
	case m.Mounting:
		return 0, errors.New("its configuration cannot be mounted: " + m.Errno.Error())
	}
	return 0, m.Errno
}
