//go:build unix

package process

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// OutlivesLauncher says whether a cleanup process is needed to end a dead launcher's programs.
const OutlivesLauncher = true

type system struct {
	processSet
	job        *job // nil unless attached
	onTerminal bool
}

// Start starts a program in a process group of its own and, unless it is
// attached, in a session of its own.
func Start(spec Spec) (*Process, error) {
	attr := &syscall.ProcAttr{Dir: spec.Dir, Env: spec.Env, Sys: &syscall.SysProcAttr{Setsid: !spec.Attached, Setpgid: spec.Attached}}
	var unset *os.File
	if spec.Terminal != nil {
		unset = spec.Terminal.program
		attr.Sys.Setctty, attr.Sys.Ctty = true, 1
	} else if spec.Stdin == nil || spec.Stdout == nil || spec.Stderr == nil {
		var err error
		if unset, err = os.OpenFile(os.DevNull, os.O_RDWR, 0); err != nil {
			return nil, cannotStart(spec, err)
		}
		defer unset.Close()
	}
	for _, file := range []*os.File{spec.Stdin, spec.Stdout, spec.Stderr} {
		attr.Files = append(attr.Files, cmp.Or(file, unset).Fd())
	}
	defer runtime.KeepAlive(spec)

	path := spec.Path
	if spec.SHA256 != "" {
		file, err := os.Open(spec.Path)
		if err != nil {
			return nil, cannotStart(spec, err)
		}
		defer file.Close()
		if err := checkPin(file, spec); err != nil {
			return nil, err
		}
		path = pinnedPath(file, attr)
	}

	p := &Process{exited: make(chan struct{})}
	p.onTerminal = spec.Terminal != nil
	if spec.Attached {
		p.job = newJob(spec, attr.Sys)
	}
	endWithParent(attr.Sys)
	started := make(chan error)
	go func() {
		// The parent-death signal follows the thread that forked.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		began := time.Now()
		pid, err := forkExec(path, spec, attr)
		p.pid, p.processSet = pid, processSet{leader: pid, mark: spec.Mark, began: began}
		started <- err
		if err == nil {
			p.wait()
		}
	}()
	if err := <-started; err != nil {
		if p.job != nil {
			p.job.close(false)
		}
		return nil, cannotStart(spec, err)
	}
	if p.job != nil {
		p.job.relaying = true
		go p.job.relay(p.pid)
	}
	return p, nil
}

func (p *Process) wait() {
	defer close(p.exited)
	for {
		var status syscall.WaitStatus
		_, err := syscall.Wait4(p.pid, &status, syscall.WUNTRACED, nil)
		switch {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			p.status = StatusKilled
			return
		case status.Exited():
			p.status = status.ExitStatus()
			return
		case status.Signaled():
			p.status = 128 + int(status.Signal())
			if sig := status.Signal(); sig == syscall.SIGINT || sig == syscall.SIGQUIT {
				p.Key.Signal = sig
			}
			return
		case p.job != nil:
			p.job.stops <- status.StopSignal()
		case p.suspendedItself(status):
			// No shell is there to bring it back.
			_ = syscall.Kill(-p.pid, syscall.SIGCONT)
		}
	}
}

// suspendedItself tells a program that handles ctrl+z by SIGSTOP, as top does,
// from one that has no terminal and so was stopped by somebody on purpose.
func (p *Process) suspendedItself(status syscall.WaitStatus) bool {
	return p.onTerminal && status.StopSignal() == syscall.SIGSTOP
}

// Close takes back the terminal and the signals. Call it after Status.
func (p *Process) Close() {
	if p.job != nil {
		p.Key.Lent = p.job.close(p.Status() != 0)
	}
}

func (f *processSet) askToEnd() {
	f.signal(syscall.SIGTERM)
	f.signal(syscall.SIGCONT)
}

func (f *processSet) kill() { f.signal(syscall.SIGKILL) }

// EndOrphans ends the processes of a launch whose launcher has died. leader is
// the ID of its first process, or zero if the system may have reused it.
func EndOrphans(mark string, leader int, grace time.Duration) {
	end(&processSet{leader: leader, mark: mark}, grace)
}

// AwaitParent returns when the parent with that ID has gone, and its locks with it.
func AwaitParent(pid int) {
	for os.Getppid() == pid {
		time.Sleep(time.Millisecond)
	}
}

// cleanupCommand lets a shell do the waiting, for a tenth of the time and memory
// that this executable would take.
func cleanupCommand() (*exec.Cmd, error) {
	path, open, err := ownExecutable()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(path)
	if _, err := os.Stat("/bin/sh"); err == nil {
		cmd = exec.Command("/bin/sh", "-c", `trap '' HUP INT TERM; read -r dismissed || exec "$0"`, path)
	}
	cmd.Dir, cmd.ExtraFiles, cmd.SysProcAttr = "/", open, &syscall.SysProcAttr{Setsid: true}
	return cmd, nil
}
