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
// this executable, the mount helper, which makes the mounts and then becomes the
// program: its ID, group, terminal and signals are the program's from the start.

// mountHelperVariable turns any program that links this package into a mount
// helper. It holds the descriptor on which the execRequest arrives.
const mountHelperVariable = "ICP_USHER"

type execRequest struct {
	Path      rawText
	Args, Env []rawText
	Mounts    []Mount
}

// rawText is text that passes through JSON whether or not it is UTF-8.
type rawText = []byte

func convert[To, From string | rawText](list []From) []To {
	converted := make([]To, len(list))
	for i, text := range list {
		converted[i] = To(text)
	}
	return converted
}

// An execFailure is the mount helper's only reply. On success, the exec closes its socket.
type execFailure struct {
	Mounting bool
	Errno    syscall.Errno
}

// Initialisation runs on the first thread, which has the parent-death signal.
func init() {
	fd, err := strconv.Atoi(os.Getenv(mountHelperVariable))
	if err != nil {
		return
	}
	syscall.CloseOnExec(fd)
	socket := os.NewFile(uintptr(fd), "launcher")
	var e execRequest
	if json.NewDecoder(socket).Decode(&e) == nil {
		err := e.mount()
		m := execFailure{Mounting: err != nil}
		if err == nil {
			err = syscall.Exec(string(e.Path), convert[string](e.Args), convert[string](e.Env))
		}
		errors.As(err, &m.Errno)
		_ = json.NewEncoder(socket).Encode(m) // fails only if the launcher has died
	}
	os.Exit(125)
}

func (e execRequest) mount() error {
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

// requestNamespace asks for a mount namespace. Any account but root needs a user
// namespace for that, in which it is still itself.
func requestNamespace(attr *syscall.SysProcAttr) {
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
	requestNamespace(attr)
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

// forkExec is [syscall.ForkExec] with the mounts and the tag of spec.
func forkExec(path string, spec Spec, attr *syscall.ProcAttr) (int, error) {
	if len(spec.Mounts) == 0 {
		return tagged(spec.Mark, func() (int, error) { return syscall.ForkExec(path, spec.Args, attr) })
	}
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, err
	}
	socket := os.NewFile(uintptr(ends[0]), "usher")
	defer socket.Close()
	requestNamespace(attr.Sys)
	helper := &syscall.ProcAttr{
		Dir: attr.Dir, Sys: attr.Sys, Files: append(slices.Clip(attr.Files), uintptr(ends[1])),
		Env: []string{mountHelperVariable + "=" + strconv.Itoa(len(attr.Files)), MarkVariable + "=" + spec.Mark},
	}
	pid, err := tagged(spec.Mark, func() (int, error) { return syscall.ForkExec("/proc/self/exe", []string{"icp"}, helper) })
	_ = unix.Close(ends[1])
	if err != nil {
		return 0, err
	}
	// The mount helper may have the terminal already, and nobody else would undo a Ctrl+Z.
	wake := time.AfterFunc(time.Second, func() { _ = syscall.Kill(pid, syscall.SIGCONT) })
	var m execFailure
	// No line break follows: left unread, it would make the exec look like a broken connection.
	request, _ := json.Marshal(execRequest{rawText(path), convert[rawText](spec.Args), convert[rawText](attr.Env), spec.Mounts})
	if _, err = socket.Write(request); err == nil {
		err = json.NewDecoder(socket).Decode(&m)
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
