package store

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/backupfile"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

func backupCommand(e *command.Env) *cobra.Command {
	var replace bool
	cmd := command.SignedIn(e, "backup FILE", "Save a sealed copy of the whole store, while the plant works", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		saved, err := console.WithProgress(ctx, e.Console, "Backing up", func(ctx context.Context, progress func(api.Progress)) (api.SavedBackup, error) {
			return backupfile.Save(ctx, c, args[0], replace, progress)
		})
		if err != nil {
			return err
		}
		e.Console.Say("Saved %s, up to audit record %d. Only the recovery key opens it.", saved.File, saved.Seq)
		return console.Show(e.Console, saved, func(*console.Page, api.SavedBackup) {})
	})
	cmd.Long = cmd.Short + ".\n\nIf FILE is a folder, the backup is named after the date and time.\n" +
		"To test one: icp restore FILE --recovery-file F --dry-run"
	cmd.Flags().BoolVar(&replace, "replace", false, "replace an earlier backup of that name, once the new one is whole")
	return cmd
}

func restoreCommand(e *command.Env) *cobra.Command {
	var r home.Restoration
	var place keyFlags
	var recoveryFile string
	var dryRun bool
	cmd := command.New(e, "restore FILE --recovery-file F", "Check a backup, and make it this home's store", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		file, err := os.Open(args[0])
		if err != nil {
			return api.Errorf(api.NotFound, "the backup cannot be read: %v", err)
		}
		defer file.Close()
		if r.Recovery, err = recoveryKey(e.Console, recoveryFile); err != nil {
			return err
		}
		if dryRun {
			taken, err := ism.VerifyBackup(ctx, file, r.Recovery)
			if err != nil {
				return err
			}
			e.Console.Say("The backup is sound. It holds the store as of %s, up to audit record %d.", console.Time(taken.Time), taken.Seq)
			return console.Show(e.Console, taken, func(*console.Page, api.Snapshot) {})
		}
		h, err := storeHome(e)
		if err != nil {
			return err
		}
		if r.Key, err = place.chosen(e); err != nil {
			return err
		}
		r.Backup, r.Passphrase = file, e.Passphrase
		done, err := h.Restore(ctx, r)
		if err != nil {
			return err
		}
		e.Console.Say("Restored the store as of %s, up to audit record %d.", console.Time(done.Time), done.Seq)
		if done.Kept != "" {
			e.Console.Say("The store from before is kept as %s.", done.Kept)
		}
		e.Console.Say("Everybody must sign in again. Passwords, locks and grants are as they were then: repeat any change made since.")
		e.Console.Say("The recovery key that you gave is the store's again. If it was replaced since, run `icp key replace --recovery-file NEW`.")
		return console.Show(e.Console, done, func(*console.Page, home.Restored) {})
	})
	cmd.Long = cmd.Short + ".\n\nThis also moves a store between bbolt and PostgreSQL. A home that has a master key keeps it,\n" +
		"and one that has none puts a new one in the OS keyring, unless a flag says otherwise."
	flags := cmd.Flags()
	flags.StringVar(&recoveryFile, "recovery-file", "", recoveryFileUsage)
	place.add(cmd)
	flags.StringVar(&r.Database, "database", "", "restore into the PostgreSQL database at this `URL`")
	flags.BoolVar(&r.Replace, "replace", false, "take the place of the store that is there: a bbolt file is kept aside, a database's records are not")
	flags.BoolVar(&dryRun, "dry-run", false, "only check the backup")
	return cmd
}
