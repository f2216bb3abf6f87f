// Package ui is the panel: sign in once, see what your roles permit, launch it,
// and administer the plant.
//
// This package owns the root model, the frame around a screen, first-run set-up,
// signing in and out, and the lock. The model holds a session for each person
// signed in at this terminal, and an anonymous one. Each has its own stack of
// screens and its own programs. One session is in front, and locking only puts
// the anonymous one there.
//
// The other screens are in the internal packages operator, admin and auditor.
// The table in entries.go puts those of admin and auditor on the menu. No part of
// the panel imports the ISM: it calls the ISM through an api.Conn.
package ui

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/colorprofile"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// Options say what the panel works with. They have a Plant, or else a way to
// get one: FirstRun or Unlock.
type Options struct {
	Plant
	// Locale chooses the menu's titles, such as "zh-TW" or "zh_TW.UTF-8".
	Locale string
	// Accounts are shown on the sign-in screen, passwords and all. They are for a demonstration.
	Accounts []Account
	// Kiosk is for a station's only program. No key closes the panel, it opens
	// no file that a user names, FirstRun is refused, and the Launcher is confined.
	Kiosk bool
	// FirstRun is set if there is no store yet.
	FirstRun *FirstRun
	// Unlock is set if the store's key is behind a passphrase. It is called
	// with each one typed, until it returns no error.
	Unlock func(ctx context.Context, passphrase string) (Plant, error)
}

// A Plant is an open ISM, and the means to run its programs on this machine.
type Plant struct {
	Conn     api.Conn
	Launcher *launcher.Launcher
	// Where names the ISM in the header, such as a server's host.
	Where string
}

// An Account is offered on the sign-in screen.
type Account struct {
	Name, Password string
	About          string // what its user does
}

// FirstRun creates a store.
type FirstRun struct {
	// KeyFile is the path to propose for a key file.
	KeyFile string
	// Keyring says why the OS keyring cannot be used, or returns nil.
	Keyring func() error
	// Create returns the new plant and its recovery key. An *api.Error whose
	// Field is "name", "password", "key_file" or "passphrase" marks that field.
	// If the store was made but cannot be opened, it returns the key with the error.
	Create func(ctx context.Context, setup Setup) (plant Plant, recoveryKey string, err error)
}

// A Setup is the first administrator's answers. With neither KeyFile nor
// Passphrase, the master key goes in the OS keyring.
type Setup struct {
	Admin, Password     string
	KeyFile, Passphrase string
}

// Run shows the panel on the terminal until the user quits, ctx ends, or the
// process is told to stop. However it ends, the terminal is restored, the
// programs that it started are stopped, and its users are signed out. But if
// the terminal hangs up or a kiosk crashes, essential programs are set adrift.
func Run(ctx context.Context, opts Options) (err error) {
	if opts.Conn == nil && (opts.FirstRun == nil || opts.Kiosk) && opts.Unlock == nil {
		return errors.New("the panel was given no ISM, and no way to open one")
	}
	signals := []os.Signal{syscall.SIGTERM, syscall.SIGHUP, os.Interrupt, syscall.SIGQUIT}
	if opts.Kiosk {
		ctx, opts = asKiosk(ctx, opts)
		signals = signals[:2] // the others come from keys
	}
	end := watchExit()
	ctx, stop := signal.NotifyContext(ctx, signals...)
	defer stop()

	// Calls outlive ctx, so that what the programs leave is still recorded.
	calls, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	m := newModel(calls, opts)
	defer func() { m.shutDown(end.accidental(opts.Kiosk && err != nil)) }()

	var keys consoleKeys
	options := []tea.ProgramOption{tea.WithoutSignalHandler(), tea.WithFilter(func(_ tea.Model, msg tea.Msg) tea.Msg {
		_, m.closing = msg.(tea.QuitMsg) // which Update is never shown
		return keys.translate(msg)
	})}
	if os.Getenv("NO_COLOR") != "" { // Bubble Tea only heeds a value that reads as true
		options = append(options, tea.WithColorProfile(colorprofile.ASCII))
	}
	program := tea.NewProgram(m, append(options, tea.WithFPS(120))...) // the most that it takes; a key's echo waits for the next frame
	defer context.AfterFunc(ctx, func() { program.Send(tea.Quit()) })()
	if _, err := program.Run(); err != nil && ctx.Err() == nil {
		return err
	}
	return nil
}
