package ui

import (
	"context"
)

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

func (m *model) kiosk() bool { return inKiosk(m.ctx) }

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
