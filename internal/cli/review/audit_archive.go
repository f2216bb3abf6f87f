package review

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/ism/api"
)

// These commands move or copy the audit trail to long-term storage.

func auditArchiveCommand(e *command.Env) *cobra.Command {
	var before, out string
	var keep bool
	cmd := command.SignedIn(e, "archive --before TIME --out FILE", "Move old records to a signed file", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		file, err := console.WithProgress(ctx, e.Console, "Archiving", func(ctx context.Context, progress func(api.Progress)) (api.AuditFile, error) {
			return auditfile.Archive(ctx, c, api.When(before), out, progress)
		})
		if err != nil {
			return err
		}
		e.Console.Say("Wrote %s to %s, and its signature to %s.", console.Count(file.Rows, "record"), out, out+auditfile.Suffix)
		s, err := api.Whoami.Call(ctx, c, api.None{})
		if err == nil && !keep && slices.Contains(s.Rights, api.RightSystem) {
			err = pruneAudit(ctx, e.Console, c, out)
		} else {
			e.Console.Say("The store still holds them. An administrator removes them with `icp audit prune %s`.", out)
		}
		if err != nil {
			return err
		}
		return console.Show(e.Console, file, func(*console.Page, api.AuditFile) {})
	})
	cmd.Long = cmd.Short + ". Writing the file needs icp/audit. With icp/system as well,\n" +
		"the file is then read back, and the records are removed from the store."
	cmd.Flags().StringVar(&before, "before", "", "the records older than this `time`, such as 2026-01-01 or 365d")
	cmd.Flags().StringVarP(&out, "out", "o", "", "the new `file` of JSON lines; its signature goes to FILE.sig")
	cmd.Flags().BoolVar(&keep, "keep", false, "leave the records in the store, to be pruned once the file is copied")
	_, _ = cmd.MarkFlagRequired("before"), cmd.MarkFlagRequired("out") // they fail only for a flag that is not there
	return cmd
}

func auditPruneCommand(e *command.Env) *cobra.Command {
	return command.SignedIn(e, "prune ARCHIVE", "Check an archive, and remove its records from the store", cobra.ExactArgs(1),
		func(ctx context.Context, c api.Client, args []string) error {
			return pruneAudit(ctx, e.Console, c, args[0])
		})
}

func pruneAudit(ctx context.Context, con *console.Console, c api.Client, path string) error {
	pruned, err := console.WithProgress(ctx, con, "Pruning", func(ctx context.Context, progress func(api.Progress)) (api.AuditPruned, error) {
		return auditfile.Prune(ctx, c, path, progress)
	})
	if err != nil {
		if failure := api.AsError(err); failure.Hint == "" && failure.Code != api.Invalid {
			return failure.WithHint("Nothing is lost. To finish, run `icp audit prune %s`.", path)
		}
		return err
	}
	con.Say("Removed the records %d to %d from the store. Keep %s and its signature safe: they are not sealed.", pruned.First, pruned.Last, path)
	return nil
}

func auditForwardCommand(e *command.Env) *cobra.Command {
	var once bool
	cmd := command.New(e, "forward", "Send records to the SIEM, where no server runs to do it", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		h, err := e.Home()
		if err != nil {
			return err
		}
		if e.Server(h) != "" {
			return api.Errorf(api.Invalid, "a server forwards its audit trail by itself").WithHint("An administrator only has to set syslog_address.")
		}
		s, err := h.Open(e.Passphrase)
		if err != nil {
			return err
		}
		defer s.Close()
		ctx, stop := console.Interruptible(ctx)
		defer stop()
		sent, err := s.Forward(ctx)
		if once || api.Is(err, api.NotFound) {
			if err == nil {
				e.Console.Say("Forwarded %s.", console.Count(sent, "record"))
			}
			return err
		}
		e.Console.Say("Forwarding until interrupted.")
		s.KeepForwarding(ctx)
		return nil
	})
	cmd.Long = cmd.Short + ". It needs the store's key and no sign-in,\n" +
		"and sends only to the syslog_address in the settings, from where it last stopped."
	cmd.Flags().BoolVar(&once, "once", false, "stop when all has been sent, as for a scheduled task")
	return cmd
}
