package launcher

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	reportTimeout = 5 * time.Second
	// savedFilesWait is how long Run waits for the ISM to accept saved files, which
	// exist only in this process's memory.
	savedFilesWait = 10 * time.Second
)

// A lateExit is an exit that is being retried.
type lateExit struct {
	files   string // the names of the saved files
	cause   error  // why the ISM did not take it at first
	unsaved error  // why it is not in the journal
	done    chan struct{}
	reply   []string // complete once done is closed
}

func (x *lateExit) notes() []string {
	switch {
	case closed(x.done):
		return x.reply
	case x.files != "":
		return []string{x.delay(), fmt.Sprintf("The changes to %s are not stored yet, and are lost if the panel is closed before they are.", x.files)}
	}
	return []string{x.delay()}
}

func (x *lateExit) delay() string {
	cause := "The ISM cannot be reached"
	if !api.IsUnreachable(x.cause) && !errors.Is(x.cause, context.DeadlineExceeded) {
		cause = "The ISM cannot record the exit now: " + x.cause.Error()
	}
	if x.unsaved != nil {
		return fmt.Sprintf("%s. The exit can be recorded only while icp keeps running: %v.", cause, x.unsaved)
	}
	return cause + ". The exit will be recorded later."
}

// report records the exit. If the ISM is out of reach, the exit goes into the
// journal and is retried until Close.
func (p *Program) report(exit api.ExitRequest) {
	e := p.entry
	e.Exit = &api.ExitRequest{Status: exit.Status, Failure: exit.Failure, Stopped: exit.Stopped, Occurred: time.Now()}
	if e.file != nil {
		_ = e.save() // so that dying during the call does not lose the status
	}
	notes, err := e.send(p.client, exit)
	if err == nil {
		p.exit.Notes = append(p.exit.Notes, notes...)
		return
	}
	p.late = &lateExit{files: savedNames(exit.Saved), cause: err, unsaved: e.saveDurably(), done: make(chan struct{})}
	exit.Occurred = e.Exit.Occurred
	p.launcher.reports.Go(func() {
		for pause := backoff(0); pause.wait(p.launcher.closing); {
			if notes, err := e.send(p.client, exit); err == nil {
				p.late.reply = notes
				close(p.late.done)
				p.signalChange()
				return
			}
		}
		e.close()
	})
}

// finalExit is Exit for a process that is about to end. It gives the ISM a little longer to take
// saved files. If only room on its disk is lacking, it waits for that, and says so on screen.
func (p *Program) finalExit(screen *os.File) Exit {
	if p.late == nil || p.late.files == "" {
		return p.Exit()
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	limit := time.After(savedFilesWait)
	if api.AsError(p.late.cause).Key == "store.no_room" {
		limit = nil
		if screen != nil {
			fmt.Fprintf(screen, "icp: The ISM's disk is full. Waiting for room to store the changes to %s. Ctrl+C drops them.\n", plain.Line(p.late.files))
		}
	}
	select {
	case <-p.late.done:
		return p.Exit()
	case <-limit:
	case <-ctx.Done():
	}
	exit := p.exit
	exit.Notes = append(exit.Notes, p.late.delay(), fmt.Sprintf("The changes to %s could not be stored, and are lost.", p.late.files))
	return exit
}

// send makes one attempt. If the ISM accepts the exit or refuses it
// permanently, the entry is closed. An error says why to try again.
func (e *entry) send(c api.Client, exit api.ExitRequest) (notes []string, _ error) {
	// Large files get the time that a slow link needs.
	timeout := reportTimeout
	for _, file := range exit.Saved {
		timeout += time.Duration(len(file.Data)>>17) * time.Second
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	exit.Launch, c.Conn = e.Token, fixedIDConn{c.Conn, fmt.Sprintf("%012x%s", e.Started.UnixMilli(), e.mark())}
	reply, err := api.LaunchExit.Call(ctx, c, exit)
	switch {
	case err == nil:
	case api.Is(err, api.Unavailable), api.Is(err, api.Untrusted), api.Is(err, api.Damaged), errors.Is(err, context.DeadlineExceeded):
		return nil, err
	case len(exit.Saved) > 0: // record the exit even if the files are refused
		lost := fmt.Sprintf("The changes to %s were not stored: %v.", savedNames(exit.Saved), err)
		exit.Saved = nil
		notes, err = e.send(c, exit)
		return append(notes, lost), err
	default:
		reply.Notes = []string{fmt.Sprintf("The exit was not recorded: %v.", err)}
	}
	e.dropRescued()
	e.Token = ""
	if e.Root != "" {
		_ = e.save() // repeating an exit changes nothing
	}
	e.close()
	return reply.Notes, nil
}

// fixedIDConn gives every attempt at an exit the same ID, so that the ISM repeats a reply that was lost.
type fixedIDConn struct {
	api.Conn
	id string
}

func (c fixedIDConn) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	call.ID = c.id
	return c.Conn.Call(ctx, call)
}

// ReportLate reports, in the background, the exits that earlier launchers on
// this home could not. Each launch does so too. c needs no login session.
func (l *Launcher) ReportLate(c api.Client) {
	if !l.admit(&l.reports) {
		return
	}
	go func() {
		defer l.reports.Done()
		if !l.reportingLate.TryLock() {
			return
		}
		defer l.reportingLate.Unlock()
		for pause := backoff(0); !l.journal.reportAll(c); {
			if !pause.wait(l.closing) {
				return
			}
		}
	}()
}

// reportAll is false if the ISM is out of reach.
func (j launchJournal) reportAll(c api.Client) bool {
	for e := range j.orphans() {
		if e.Exit == nil || e.Token == "" {
			e.close()
		} else if _, err := e.send(c, e.rescuedExit()); err != nil {
			e.close()
			return false
		}
	}
	return true
}

// reportRescued makes one attempt at the exits that bring saved files, so that
// the next launch starts from those.
func (j launchJournal) reportRescued(c api.Client) {
	for e := range j.orphans() {
		if e.Rescued == "" || e.Exit == nil || e.Token == "" {
			e.close()
		} else if _, err := e.send(c, e.rescuedExit()); err != nil {
			e.close()
			return
		}
	}
}

func savedNames(saved []api.SavedFile) string {
	var list []string
	for _, file := range saved {
		list = append(list, file.Name)
	}
	return strings.Join(list, ", ")
}
