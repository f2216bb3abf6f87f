package store

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

func keyCommand(e *command.Env) *cobra.Command {
	rotate := command.SignedIn(e, "rotate", "Seal every record with a new data key, while the plant works", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		return rotate(ctx, e.Console, c)
	})
	rotate.Long = rotate.Short + ".\n\nIf it is interrupted, nothing is lost: run it again to finish."
	return command.Group("key", "Rotate, replace or recover the store's keys", rotate, keyReplaceCommand(e), keyRecoverCommand(e))
}

func rotate(ctx context.Context, con *console.Console, c api.Client) error {
	download, err := api.KeyRotate.Call(ctx, c, api.None{})
	if err != nil {
		return err
	}
	done, err := console.WithProgress(ctx, con, "Resealing", func(ctx context.Context, progress func(api.Progress)) (api.Rotation, error) {
		return download.Copy(ctx, c, io.Discard, progress)
	})
	if err != nil {
		stopped := api.AsError(err)
		stopped.Reword(api.Phrase{Text: "the rotation is not finished: " + stopped.Message})
		return stopped.WithHint("%s", cmp.Or(stopped.Hint, "Nothing is lost. Run `icp key rotate` again to finish it."))
	}
	con.Say("Resealed %s. Data key %d is now the only one.", console.Count(int(done.Resealed), "record"), done.Version)
	return console.Show(con, done, func(*console.Page, api.Rotation) {})
}

func keyReplaceCommand(e *command.Env) *cobra.Command {
	var change home.KeyChange
	var place keyFlags
	cmd := command.New(e, "replace", "Make a new master key or recovery key, and void the old one", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		if place == (keyFlags{}) && change.RecoveryFile == "" {
			return api.Errorf(api.Invalid, "no key is named to be replaced").
				WithHint("For the master key, add --key-file, --passphrase or --keyring. For the recovery key, add --recovery-file.")
		}
		h, err := storeHome(e)
		if err != nil {
			return err
		}
		if h.Passphrase { // asked for once, though the store is opened twice
			if e.KnownPassphrase, err = e.Passphrase(); err != nil {
				return err
			}
		}
		c, err := e.Client(ctx)
		if err != nil {
			return err
		}
		present := e.KnownPassphrase
		e.KnownPassphrase, change.Token, change.Passphrase = "", c.Token, func() (string, error) { return present, nil }
		if change.Master, err = place.chosen(e); err != nil {
			return err
		}
		s, err := h.ReplaceKeys(ctx, change)
		if err != nil {
			return err
		}
		c.Conn = e.ReplaceStore(s)
		if change.Master != nil {
			e.Console.Say("The master key is replaced. %s", restartOthers)
		}
		if change.RecoveryFile != "" {
			e.Console.Say("The new recovery key is in %s. Move it away from this machine, and take a backup: earlier ones need the old key.", change.RecoveryFile)
		}
		return rotate(ctx, e.Console, c)
	})
	cmd.Long = cmd.Short + ".\n\nRun it on the store's own home. It ends by rotating the data key."
	place.add(cmd)
	cmd.Flags().StringVar(&change.RecoveryFile, "recovery-file", "", "write a new recovery key to this new `file`")
	return cmd
}

const (
	restartOthers     = "Start any open panel or server again; other nodes need the new key file."
	recoveryFileUsage = "the `file` that holds the recovery key; without it, the key is asked for"
)

func keyRecoverCommand(e *command.Env) *cobra.Command {
	var place keyFlags
	var recoveryFile, database string
	cmd := command.New(e, "recover --recovery-file F", "Replace a lost master key or passphrase, using the recovery key", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		h, err := storeHome(e)
		if err != nil {
			return err
		}
		recovery, err := recoveryKey(e.Console, recoveryFile)
		if err != nil {
			return err
		}
		chosen, err := place.chosen(e)
		if err != nil {
			return err
		}
		if err := h.Recover(ctx, recovery, database, *cmp.Or(chosen, &home.KeyPlace{})); err != nil {
			return err
		}
		e.Console.Say("The store has a new master key. %s", restartOthers)
		e.Console.Say("If the old key may be in other hands, run `icp key rotate` as well.")
		return nil
	})
	cmd.Long = cmd.Short + ".\n\nThe new master key goes in the OS keyring, unless --key-file or --passphrase says otherwise."
	cmd.Flags().StringVar(&recoveryFile, "recovery-file", "", recoveryFileUsage)
	place.add(cmd)
	cmd.Flags().StringVar(&database, "database", "", "the `URL` of the store's PostgreSQL database, if the home is lost too")
	return cmd
}

// storeHome returns the home for a command that works on its store directly.
func storeHome(e *command.Env) (*home.Home, error) {
	h, err := e.Home()
	if err == nil && e.Server(h) != "" {
		return nil, api.Errorf(api.Invalid, "this works on the store itself, and not through the server %s", e.Server(h)).
			WithHint("Run it on the server's machine, under its account and on its home.")
	}
	return h, err
}

// recoveryKey reads the key from its file, or has a person copy it from paper.
func recoveryKey(con *console.Console, file string) (vault.Key, error) {
	if file != "" {
		return home.ReadKey(file)
	}
	if !con.Interactive() {
		return vault.Key{}, api.Errorf(api.Invalid, "the recovery key is needed").WithHint("Name its file with --recovery-file.")
	}
	text, err := con.Ask("Recovery key: ", true)
	if err != nil {
		return vault.Key{}, err
	}
	key, err := vault.ParseKey(text)
	if err != nil {
		return key, api.Errorf(api.Invalid, "that is not a recovery key: %v", err)
	}
	return key, nil
}

// keyFlags say where a new master key goes.
type keyFlags struct {
	file                string
	passphrase, keyring bool
}

func (f *keyFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.file, "key-file", "", "keep the new master key in this `file`; a key that is there already is used")
	cmd.Flags().BoolVar(&f.passphrase, "passphrase", false, "keep it behind a passphrase, asked for or read from ICP_NEW_PASSPHRASE_FILE or ICP_PASSPHRASE_FILE")
	cmd.Flags().BoolVar(&f.keyring, "keyring", false, "keep it in the OS keyring")
}

// chosen returns nil if no flag was given.
func (f keyFlags) chosen(e *command.Env) (*home.KeyPlace, error) {
	switch {
	case f == keyFlags{}:
		return nil, nil
	case f.keyring && f.passphrase, f.file != "" && (f.keyring || f.passphrase):
		return nil, api.Errorf(api.Invalid, "the master key is kept in one place").WithHint("Give one of --key-file, --passphrase and --keyring.")
	case f.passphrase:
		phrase, err := e.NewPassphrase()
		return &home.KeyPlace{Passphrase: phrase}, err
	}
	return &home.KeyPlace{File: f.file}, nil
}
