package ui

import (
	"context"

	"github.com/icp/icp/ism/api"
)

// A kiosk runs under the station's account, which can read the station's key.
// So it opens no file that a user names. The mark is in the context of every
// task, so that withFile refuses even for a form that forgot to ask.
type kioskKey struct{}

func asKiosk(ctx context.Context, opts Options) (context.Context, Options) {
	opts.FirstRun = nil
	if opts.Launcher != nil {
		opts.Launcher.Confine()
	}
	if unlock := opts.Unlock; unlock != nil {
		opts.Unlock = func(ctx context.Context, passphrase string) (Plant, error) {
			plant, err := unlock(ctx, passphrase)
			if err == nil {
				plant.Launcher.Confine()
			}
			return plant, err
		}
	}
	return context.WithValue(ctx, kioskKey{}, true), opts
}

func inKiosk(ctx context.Context) bool { return ctx.Value(kioskKey{}) != nil }

func (m *model) kiosk() bool { return inKiosk(m.ctx) }

func noFiles() *api.Error {
	return api.Errorf(api.Invalid, "a kiosk does not read or write files").
		WithHint("Do this where icp runs under an OS account of your own.")
}

// hasFiles reports whether forms that name a file are of any use.
func (s *seat) hasFiles() bool { return !s.panel.kiosk() }

// openWithFiles opens a form that is of no use without a file, or says why not.
func (s *seat) openWithFiles(f *form) {
	if s.hasFiles() {
		s.open(f)
	} else {
		s.fail(noFiles())
	}
}

// wayOut is what Ctrl+C does. In a kiosk it leads no further than the sign-in screen.
func (m *model) wayOut() binding {
	switch s := m.front; {
	case !m.kiosk():
		return binding{keys: "ctrl+c", help: "quit", run: m.quit, quiet: len(s.stack) > 1}
	case s != m.lobby:
		return quietly("ctrl+c", "sign out", m.quit)
	case m.plant.Conn == nil: // the passphrase is being asked for
		return quietly("ctrl+c", "nothing", func() {})
	}
	return quietly("ctrl+c", "start over", func() {
		if !m.front.holding() { // or a sign-in under way would arrive in front of the next person
			m.showSignIn("")
		}
	})
}
