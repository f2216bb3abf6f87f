package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/ism/api"
)

// Commands that put the audit trail somewhere else for keeps.

func (e *env) auditArchiveCommand() *cobra.Command {
	var before, out string
	var keep bool
	cmd := e.signedIn("archive --before TIME --out FILE", "Move old records to a signed file", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		file, err := lengthy(ctx, e, "Archiving", func(ctx context.Context, progress func(api.Progress)) (api.AuditFile, error) {
			return auditfile.Archive(ctx, c, api.When(before), out, progress)
		})
		if err != nil {
			return err
		}
		e.say("Wrote %s to %s, and its signature to %s.", count(file.Rows, "record"), out, out+auditfile.Suffix)
		s, err := api.Whoami.Call(ctx, c, api.None{})
		if err == nil && !keep && slices.Contains(s.Rights, api.RightSystem) {
			err = e.pruneAudit(ctx, c, out)
		} else {
			e.say("The store still holds them. An administrator removes them with `icp audit prune %s`.", out)
		}
		if err != nil {
			return err
		}
		return show(e, file, func(*page, api.AuditFile) {})
	})
	cmd.Long = cmd.Short + ". Writing the file needs icp/audit. With icp/system as well,\n" +
		"the file is then read back, and the records are removed from the store."
	cmd.Flags().StringVar(&before, "before", "", "the records older than this `time`, such as 2026-01-01 or 365d")
	cmd.Flags().StringVarP(&out, "out", "o", "", "the new `file` of JSON lines; its signature goes to FILE.sig")
	cmd.Flags().BoolVar(&keep, "keep", false, "leave the records in the store, to be pruned once the file is copied")
	_, _ = cmd.MarkFlagRequired("before"), cmd.MarkFlagRequired("out") // they fail only for a flag that is not there
	return cmd
}

func (e *env) auditPruneCommand() *cobra.Command {
	return e.signedIn("prune ARCHIVE", "Check an archive, and remove its records from the store", cobra.ExactArgs(1),
		func(ctx context.Context, c api.Client, args []string) error { return e.pruneAudit(ctx, c, args[0]) })
}

func (e *env) pruneAudit(ctx context.Context, c api.Client, path string) error {
	pruned, err := lengthy(ctx, e, "Pruning", func(ctx context.Context, progress func(api.Progress)) (api.AuditPruned, error) {
		return auditfile.Prune(ctx, c, path, progress)
	})
	if err != nil {
		if fault := api.AsError(err); fault.Hint == "" && fault.Code != api.Invalid {
			return fault.WithHint("Nothing is lost. To finish, run `icp audit prune %s`.", path)
		}
		return err
	}
	e.say("Removed the records %d to %d from the store. Keep %s and its signature safe: they are not sealed.", pruned.First, pruned.Last, path)
	return nil
}

func (e *env) auditForwardCommand() *cobra.Command {
	var once bool
	cmd := e.command("forward", "Send records to the SIEM, where no server runs to do it", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		h, err := e.openHome()
		if err != nil {
			return err
		}
		if e.serverList(h) != "" {
			return api.Errorf(api.Invalid, "a server forwards its audit trail by itself").WithHint("An administrator only has to set syslog_address.")
		}
		s, err := h.Open(e.presentPassphrase)
		if err != nil {
			return err
		}
		defer s.Close()
		ctx, stop := interruptible(ctx)
		defer stop()
		sent, err := s.Forward(ctx)
		if once || api.Is(err, api.NotFound) {
			if err == nil {
				e.say("Forwarded %s.", count(sent, "record"))
			}
			return err
		}
		e.say("Forwarding until interrupted.")
		s.KeepForwarding(ctx)
		return nil
	})
	cmd.Long = cmd.Short + ". It needs the store's key and no sign-in,\n" +
		"and sends only to the syslog_address in the settings, from where it last stopped."
	cmd.Flags().BoolVar(&once, "once", false, "stop when all has been sent, as for a scheduled task")
	return cmd
}
