package ui

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
)

// An exitWatcher finds out why the panel closed. If it closed by accident, essential programs keep running.
type exitWatcher struct {
	hangUp, terminate chan os.Signal
	hadTerminal       bool
}

func watchExit() *exitWatcher {
	e := &exitWatcher{make(chan os.Signal, 1), make(chan os.Signal, 1), onTerminal()}
	signal.Notify(e.hangUp, syscall.SIGHUP)
	signal.Notify(e.terminate, syscall.SIGTERM)
	return e
}

func onTerminal() bool { return term.IsTerminal(int(os.Stdin.Fd())) }

// accidental reports whether the terminal was lost, or else the panel crashed.
func (e *exitWatcher) accidental(crashed bool) bool {
	// A terminal that has hung up stops being one before the signal arrives.
	hungUp := len(e.hangUp) > 0 || e.hadTerminal && !onTerminal()
	signal.Stop(e.terminate)
	if !hungUp { // otherwise a shell may yet pass on a second signal
		signal.Stop(e.hangUp)
	}
	return len(e.terminate) == 0 && (hungUp || crashed)
}

// shutDown runs once the event loop is over and the terminal restored.
func (m *model) shutDown(accidental bool) {
	var all sync.WaitGroup
	for _, s := range m.sessions {
		job := s.signOutJob()
		// A demonstration cannot be opened again, so nobody could return to its programs.
		if accidental && s.workspace.RunsEssential() && !s.SigningOut && len(m.accounts) == 0 {
			job = s.detachJob()
		}
		// A session that cannot be ended now is ended by the ISM, once nothing watches it.
		all.Go(func() { _, _ = job(m.loop.Ctx, api.Client{}) })
	}
	all.Wait()
}

// detachJob replaces signOutJob if essential programs are to keep running. It only
// locks the login session, since signing out would stop them.
func (s *userSession) detachJob() task.Job {
	client, running := s.Client, s.workspace.Running()
	return func(ctx context.Context, _ api.Client) (api.None, error) {
		for _, p := range running {
			if p.Essential {
				p.SetAdrift()
			} else {
				p.Stop("its panel lost the terminal")
			}
		}
		ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		return api.SessionLock.Call(ctx, client, api.None{})
	}
}
