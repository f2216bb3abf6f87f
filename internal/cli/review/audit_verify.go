package review

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/ism/api"
)

func auditVerifyCommand(e *command.Env) *cobra.Command {
	var checkpointFile, file, keyFile string
	var cmd *cobra.Command
	cmd = command.New(e, "verify", "Check the whole trail, or an exported file", cobra.NoArgs, func(ctx context.Context, _ []string) (err error) {
		// An unset shell variable must not turn a check into a weaker one that passes.
		for _, name := range []string{"checkpoint", "file", "key"} {
			if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
				return api.Errorf(api.Invalid, "--%s names no file", name)
			}
		}
		var checkpoint *api.Checkpoint
		if checkpointFile != "" {
			if checkpoint, err = auditfile.ReadCheckpoint(checkpointFile); err != nil {
				return err
			}
		}
		switch {
		case file == "" && keyFile == "":
			return verifyTrail(ctx, e, checkpoint)
		case file == "" || keyFile == "":
			return api.Errorf(api.Invalid, "--file and --key go together").WithHint("`icp audit key > audit.pub` saves the key.")
		}
		return verifyFile(ctx, e.Console, file, keyFile, checkpoint)
	})
	cmd.Long = cmd.Short + ". It ends with status 6, and names the first record, if anything was altered.\n" +
		"A file is checked against FILE.sig and the public key, with no store and no sign-in."
	cmd.Flags().StringVar(&checkpointFile, "checkpoint", "", "also check that the trail passes through the checkpoint in this `file`")
	cmd.Flags().StringVar(&file, "file", "", "check this exported or archived `file` instead of the store")
	cmd.Flags().StringVar(&keyFile, "key", "", "the `file` with the public key, for --file")
	return cmd
}

func verifyTrail(ctx context.Context, e *command.Env, checkpoint *api.Checkpoint) error {
	c, err := e.Client(ctx)
	if err != nil {
		return err
	}
	proof, err := console.WithProgress(ctx, e.Console, "Verifying", func(ctx context.Context, progress func(api.Progress)) (api.AuditProof, error) {
		download, err := api.AuditVerify.Call(ctx, c, api.AuditVerifyRequest{Checkpoint: checkpoint})
		if err != nil {
			return api.AuditProof{}, err
		}
		return download.Copy(ctx, c, io.Discard, progress)
	})
	if err != nil {
		return err
	}
	return console.Show(e.Console, proof, func(p *console.Page, proof api.AuditProof) {
		for _, line := range auditfile.DescribeProof(proof) {
			p.Line("%s", line)
		}
	})
}

func verifyFile(ctx context.Context, con *console.Console, file, keyFile string, checkpoint *api.Checkpoint) error {
	key, err := auditfile.ReadKey(keyFile)
	if err != nil {
		return err
	}
	m, err := console.WithProgress(ctx, con, "Verifying", func(ctx context.Context, progress func(api.Progress)) (audit.Manifest, error) {
		return auditfile.Verify(ctx, file, key, checkpoint, progress)
	})
	if err != nil {
		return err
	}
	return console.Show(con, m, func(p *console.Page, m audit.Manifest) {
		for _, line := range auditfile.DescribeFile(file, m, checkpoint) {
			p.Line("%s", line)
		}
	})
}
