package ui

import (
	"context"

	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/widget"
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
	return session.AsKiosk(ctx), opts
}

func (m *model) kiosk() bool { return session.InKiosk(m.loop.Ctx) }

// quitBinding is what Ctrl+C does. In a kiosk it leads no further than the sign-in screen.
func (m *model) quitBinding() widget.Binding {
	switch s := m.front; {
	case !m.kiosk():
		return widget.Binding{Keys: "ctrl+c", Help: "quit", Run: m.quit, Quiet: len(s.Screens()) > 1}
	case s != m.anonymous:
		return widget.BindQuiet("ctrl+c", "sign out", m.quit)
	case m.plant.Conn == nil: // the passphrase is being asked for
		return widget.BindQuiet("ctrl+c", "nothing", func() {})
	}
	return widget.BindQuiet("ctrl+c", "start over", func() {
		if !m.front.HoldsInput() { // or a sign-in under way would arrive in front of the next person
			m.showSignIn("")
		}
	})
}
