// Package launcher starts a program that the ISM has permitted, hands it its
// configuration, watches its permission, and clears up after it.
//
// [Launcher.Run] serves a command, which gives the program its own streams and
// waits. [Launcher.Start] serves the panel, which runs several programs at
// once, each on a pseudo-terminal of its own.
//
// Of this project, the package may import ism/api and internal packages, but
// not ism, vault or the code that decides access.
package launcher

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// The statuses of a launch whose program never started.
const (
	statusFailed   = 125
	statusDenied   = 126
	statusNotFound = 127
)

// RefusalStatus returns the status of a launch that an error from the ISM, or
// from reaching it, has prevented: 126 if permission is missing, otherwise 125.
func RefusalStatus(err error) int {
	if api.Is(err, api.Denied) || api.Is(err, api.NotSignedIn) {
		return statusDenied
	}
	return statusFailed
}

// A Launcher runs programs on this workstation. It is safe for concurrent use,
// and several, in one process or many, may share a home.
type Launcher struct {
	journal  launchJournal
	cleanup  cleanupProcess
	confined atomic.Bool

	closing       context.Context // ends the retries of reports
	cancel        context.CancelFunc
	reports       sync.WaitGroup
	reportingLate sync.Mutex

	mu       sync.Mutex
	closed   bool
	launches sync.WaitGroup // from the request until Done
	running  map[*Program]struct{}
}

// New returns a launcher that keeps its state under home. It first clears what
// launchers that died there have left.
func New(home string) *Launcher {
	l := &Launcher{journal: journalIn(home), running: map[*Program]struct{}{}}
	l.closing, l.cancel = context.WithCancel(context.Background())
	l.journal.sweep(0)
	return l
}

// Close stops the programs that still run, essential ones too unless they are
// adrift, and waits until all are cleared up.
// Call it before closing their connection. Exits that the ISM has not
// taken are left for the next launcher.
func (l *Launcher) Close() {
	l.mu.Lock()
	l.closed = true
	for p := range l.running {
		if p.adrift.Load() {
			p.stopOnSignal()
		} else {
			p.Stop(stoppedByClose)
		}
	}
	l.mu.Unlock()
	l.launches.Wait()
	l.cancel()
	l.reports.Wait()
	l.cleanup.stop()
}

const stoppedByClose = "the panel was closed"

// An Exit says how a launch ended.
type Exit struct {
	// Status is the program's exit status, or 128 plus the signal that ended it.
	Status int
	// Stopped says why the launcher stopped the program, if it did.
	Stopped string
	// Output is the last few lines that a program from Start wrote, as plain text.
	Output string
	// Notes tell the user what did not go as it should, such as a saved file
	// that did not become current.
	Notes []string
	// Interrupt is the signal of Ctrl+C or Ctrl+\, if the program died of it. If it also HadTerminal from Run, the
	// caller's process group did not get that signal.
	Interrupt   syscall.Signal
	HadTerminal bool
}

// Streams are the standard streams of a program from Run. Nil is the null device.
type Streams struct {
	In, Out, Err *os.File
}

// Run launches a program on the given streams and waits for it. Meanwhile the
// program has this process's terminal and gets its signals; ctx covers only
// the request. Run writes each Notice to streams.Err.
//
// An error means that the program never started. The Exit's Status is then 126
// if the launch was refused, 127 if the program is missing, and otherwise 125.
func (l *Launcher) Run(ctx context.Context, c api.Client, req api.LaunchRequest, streams Streams) (Exit, error) {
	p, status, err := l.launch(ctx, c, req, &callerStreams{Streams: streams})
	if err != nil {
		return Exit{Status: status}, err
	}
	for told := ""; ; {
		select {
		case <-p.Changed():
			if notice := p.Notice(); notice != told && notice != "" && streams.Err != nil {
				fmt.Fprintf(streams.Err, "\r\nicp: %s\r\n", plain.Line(notice))
				told = notice
			}
		case <-p.Done():
			return p.finalExit(streams.Err), nil
		}
	}
}

// A Size is that of a terminal, in cells.
type Size struct {
	Width, Height int
}

// Start launches a program beside the caller: a terminal program on a
// pseudo-terminal of the given size, any other without one. ctx covers only
// the request.
func (l *Launcher) Start(ctx context.Context, c api.Client, req api.LaunchRequest, size Size) (*Program, error) {
	p, _, err := l.launch(ctx, c, req, &capturedStreams{size: size})
	return p, err
}

// launch returns the running program, or the status that stands for its failure.
func (l *Launcher) launch(ctx context.Context, c api.Client, req api.LaunchRequest, streams standardStreams) (*Program, int, error) {
	if !l.admit(&l.launches) {
		return nil, statusFailed, api.NewError(api.Failed, "launcher.not_launched", "%s was not launched, because %s", req.Path, stoppedByClose)
	}
	l.journal.sweep(0) // a launcher that died since New may hold a fixed path, or what its program saved
	l.journal.reportRescued(c)
	req.System = runtime.GOOS
	granted, err := api.LaunchStart.Call(ctx, c, req)
	if err != nil {
		l.launches.Done()
		return nil, RefusalStatus(err), err
	}
	defer l.ReportLate(c)

	p := newProgram(l, c, granted, streams)
	if p.Essential {
		p.stopAdrift()
	}
	start, supervise := p.start, p.supervise
	if granted.Web != nil {
		start, supervise = p.startWeb, p.superviseWeb
	}
	if err := start(granted); err != nil {
		defer l.launches.Done()
		return nil, p.abandon(err), err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.running[p] = struct{}{}
	if l.closed {
		p.Stop(stoppedByClose)
	}
	go func() {
		defer l.launches.Done()
		supervise()
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.running, p)
	}()
	return p, 0, nil
}

// admit adds one to work, unless Close has begun.
func (l *Launcher) admit(work *sync.WaitGroup) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		work.Add(1)
	}
	return !l.closed
}
