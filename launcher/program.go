package launcher

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/formats/exittoken"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/process"
	"github.com/icp/icp/launcher/internal/screen"
)

const (
	// grace is the time between asking a program to end and killing it. With the time that a
	// revocation takes to arrive, it must stay under two seconds.
	grace = 1200 * time.Millisecond
	// A program that ends at once needs no cleanup process and no watch, so both start after a delay.
	registerAfter = 10 * time.Millisecond
	watchAfter    = 200 * time.Millisecond
)

// A Program is one launch. Its methods are safe for concurrent use, never wait
// for the program, and go on working after it has ended.
type Program struct {
	ID        string // the launch's, as in the audit record
	Path      string
	Title     string
	Mode      api.Mode // never empty
	Essential bool
	Started   time.Time

	launcher *Launcher
	client   api.Client
	user     string
	token    string // the launch's
	streams  standardStreams
	entry    *entry
	files    files
	loopback loopbackAPI
	process  *process.Process
	screen   *screen.Screen // nil without a pseudo-terminal
	web      *web           // in place of the process, for a web application

	stop    chan string
	changed chan struct{}
	notice  atomic.Pointer[string]
	adrift  atomic.Bool

	done chan struct{}
	exit Exit      // complete once done is closed
	late *lateExit // set if the ISM was out of reach
}

func newProgram(l *Launcher, c api.Client, granted api.Launch, streams standardStreams) *Program {
	p := &Program{
		ID: granted.ID, Path: granted.Path, Title: cmp.Or(granted.Title, granted.Path),
		Mode: cmp.Or(granted.Mode, api.Terminal), Essential: granted.Essential, Started: time.Now(),
		launcher: l, client: c, user: granted.User, token: granted.Token, streams: streams,
		entry: l.journal.newEntry(rand.Text(), exittoken.For(granted.Token)),
		stop:  make(chan string, 1), changed: make(chan struct{}, 1), done: make(chan struct{}),
	}
	p.files = files{entry: p.entry, writeBack: granted.WriteBack}
	return p
}

// Done is closed when the program and all that it started have ended, its
// files are cleared, and its exit is recorded or kept for later.
func (p *Program) Done() <-chan struct{} { return p.done }

// Exit says how the program ended. It is zero until Done is closed. Its Notes
// change once more if the ISM takes the exit late, and Changed then yields.
func (p *Program) Exit() Exit {
	if !closed(p.done) {
		return Exit{}
	}
	exit := p.exit
	if p.late != nil {
		exit.Notes = slices.Concat(exit.Notes, p.late.notes())
	}
	return exit
}

func closed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// Stop asks the program to end, and after a grace period ends it with all that
// it started. The reason, such as "stopped by its user", goes into the record.
func (p *Program) Stop(reason string) {
	select {
	case p.stop <- cmp.Or(reason, "stopped by its user"):
	default:
	}
}

// Changed yields once for any number of changes to Screen and Notice. It is
// meant for one receiver and is never closed: select on Done as well.
func (p *Program) Changed() <-chan struct{} { return p.changed }

// Notice is empty while all is well. It tells the user that the program is
// about to be stopped, or that it has lost its permission and runs on.
func (p *Program) Notice() string {
	if notice := p.notice.Load(); notice != nil {
		return *notice
	}
	return ""
}

func (p *Program) signalChange() {
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

// start hands over the configuration and starts the process. After an error,
// abandon clears whatever was already set up.
func (p *Program) start(granted api.Launch) error {
	wanted, err := wantedFiles(granted)
	if err != nil {
		return err
	}
	if len(wanted) > 0 {
		if err := p.launcher.checkConfined(wanted); err != nil {
			return err
		}
		if err := p.launcher.cleanup.start(p.launcher.journal); err != nil {
			return err
		}
		p.files.isolated = canIsolate(granted)
		if err := p.files.place(granted.App, wanted); err != nil {
			return err
		}
		if granted.Essential && granted.WriteBack {
			if err := p.files.recordWriteBack(); err != nil {
				return err
			}
		}
	}
	granted.Env = p.loopback.open(p.client.Conn, granted, p.streams.announce)
	cmd, err := newCommand(granted, p.entry.mark(), p.files.path, p.defaultEnv())
	if err != nil {
		return err
	}
	cmd.Mounts = p.files.mounts()
	p.process, err = p.streams.start(p, cmd)
	return err
}

// abandon ends a launch whose program never started, and returns its status.
func (p *Program) abandon(cause error) int {
	status := RefusalStatus(cause)
	if api.Is(cause, api.NotFound) {
		status = statusNotFound
	}
	p.loopback.close()
	p.files.clear()
	p.report(api.ExitRequest{Status: status, Failure: cause.Error()})
	return status
}

// supervise follows the program from its start to its recorded exit.
func (p *Program) supervise() {
	defer close(p.done)
	defer func() {
		p.process.Close() // until now, signals must not end the launcher
		p.exit.Interrupt, p.exit.HadTerminal = p.process.Key.Signal, p.process.Key.Lent
	}()

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	watch := time.AfterFunc(watchAfter, func() { p.watch(ctx) })
	defer watch.Stop()

	p.exit.Stopped = p.await()
	p.process.End(grace)
	p.exit.Status = p.process.Status()
	cancel()

	p.exit.Output = p.streams.finish(p.exit.Status != 0)
	saved, notes := p.files.clear()
	p.exit.Notes = slices.Concat(notes, p.loopback.close())
	p.report(api.ExitRequest{Status: p.exit.Status, Stopped: p.exit.Stopped, Saved: saved})
}

// await returns when the program has ended, or with the reason to stop it.
func (p *Program) await() (reason string) {
	register, exited, leader := time.After(registerAfter), p.process.Exited(), p.process.PID()
	var recheck <-chan time.Time
	for {
		select {
		case reason := <-p.stop:
			return reason
		case <-register:
			p.registerForCleanup(leader)
			continue
		case <-exited:
		case <-recheck:
		}
		// A window program is often started by a script that ends at once.
		if p.Mode == api.Terminal || !p.process.Alive() {
			return ""
		}
		if exited != nil {
			exited, leader = nil, 0 // the system may reuse its ID
			p.registerForCleanup(leader)
		}
		recheck = time.After(250 * time.Millisecond)
	}
}

// registerForCleanup records the running program for the cleanup process. A
// launch with files was already recorded before it began. Errors are ignored,
// because a full disk is no reason to stop a program.
func (p *Program) registerForCleanup(leader int) {
	p.entry.Leader = leader
	if p.entry.save() == nil && process.OutlivesLauncher {
		_ = p.launcher.cleanup.start(p.launcher.journal)
	}
}
