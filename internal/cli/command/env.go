// Package command is what the groups of commands build on: the Env of a run,
// which opens the home, connects and signs in, and the constructors of commands.
// It imports console, home and client, and no group of commands.
package command

import (
	"cmp"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// An Env is what the commands of one run share. It opens the home and the
// connection to the ISM when a command first needs them.
type Env struct {
	Console *console.Console
	// Started is set once the command line is accepted. An error before that is a usage error.
	Started bool
	// KnownPassphrase, if set, is used in place of asking for the store's passphrase.
	KnownPassphrase string

	homeDir, server, caFile string // from the flags

	home    *home.Home
	conn    api.Conn
	nodes   []wire.Address // of a remote ISM
	cleanup []func()
}

// AddFlags declares the flags that every command takes.
func (e *Env) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&e.homeDir, "home", "", "the `folder` of this machine's store and settings (ICP_HOME)")
	flags.StringVar(&e.server, "server", "", "the `URL` of a remote ISM, https:// or unix://; of several, the first that answers (ICP_SERVER)")
	flags.StringVar(&e.caFile, "ca", "", "the PEM `file` of the certificate to trust for it (ICP_CA)")
	flags.BoolVar(&e.Console.JSON, "json", false, "print data as JSON")
}

// OnClose adds a function for Close to run.
func (e *Env) OnClose(f func()) { e.cleanup = append(e.cleanup, f) }

// Close releases all that was opened, the newest first.
func (e *Env) Close() {
	for _, f := range slices.Backward(e.cleanup) {
		f()
	}
}

// Home returns the home, opening it the first time.
func (e *Env) Home() (h *home.Home, err error) {
	if e.home == nil {
		e.home, err = home.At(cmp.Or(e.homeDir, os.Getenv("ICP_HOME")))
	}
	return e.home, err
}

// HomeDir returns the home's folder. Home or Connect must have succeeded.
func (e *Env) HomeDir() string { return e.home.Dir }

// ForgetHome makes Home read the settings again, unless the connection is open already.
func (e *Env) ForgetHome() {
	if e.conn == nil {
		e.home = nil
	}
}

// Passphrase returns the present passphrase of the master key.
func (e *Env) Passphrase() (string, error) { return e.passphrase(false) }

// NewPassphrase returns the passphrase for a new master key.
func (e *Env) NewPassphrase() (string, error) { return e.passphrase(true) }

func (e *Env) passphrase(isNew bool) (string, error) {
	if e.KnownPassphrase != "" {
		return e.KnownPassphrase, nil
	}
	variable := "ICP_PASSPHRASE_FILE"
	if isNew && os.Getenv("ICP_NEW_PASSPHRASE_FILE") != "" {
		variable = "ICP_NEW_PASSPHRASE_FILE"
	}
	if name := os.Getenv(variable); name != "" {
		f, err := os.Open(name)
		if err != nil {
			return "", api.Errorf(api.Unavailable, "%s cannot be read: %v", variable, err)
		}
		defer f.Close()
		return console.ReadLine(f, "passphrase")
	}
	switch {
	case !e.Console.Interactive():
		return "", api.Errorf(api.Unavailable, "the store's key is behind a passphrase, and there is no terminal to ask on").
			WithHint("Name a file or pipe that holds it in ICP_PASSPHRASE_FILE.")
	case isNew:
		return e.Console.AskTwice("New store passphrase")
	}
	return e.Console.Ask("Store passphrase: ", true)
}
