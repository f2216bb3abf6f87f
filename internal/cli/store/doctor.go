package store

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/connect"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/home/doctor"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func doctorCommand(e *command.Env) *cobra.Command {
	cmd := command.New(e, "doctor", "Check this machine and the store, and say what to mend", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		findings := doctor.Examine(ctx, machine(e))
		if err := console.Show(e.Console, findings, printFindings); err != nil {
			return err
		}
		problems, worst := 0, api.Failed
		for _, f := range findings {
			if f.Status == doctor.Problem {
				problems++
			}
			if f.Code == api.Damaged || f.Code == api.Unavailable && worst != api.Damaged {
				worst = f.Code
			}
		}
		if problems > 0 {
			return api.Errorf(worst, "found %s", console.Count(problems, "problem"))
		}
		return nil
	})
	cmd.Long = cmd.Short + ".\n\nIt needs no sign-in. Signed in with icp/system, it also checks backups, administrators,\n" +
		"programs and stored values. Warnings alone leave the exit status 0."
	return cmd
}

func machine(e *command.Env) doctor.Machine {
	var m doctor.Machine
	m.Home, m.HomeErr = e.Home()
	if m.HomeErr != nil {
		return m
	}
	m.Server = e.Server(m.Home)
	m.Reach = func(ctx context.Context) error {
		addresses, err := wire.ParseAddresses(m.Server)
		if err != nil {
			return err
		}
		_, options, err := e.Trust(addresses, m.Home.TrustedFile())
		if err != nil {
			return err
		}
		return connect.TryNodes(ctx, e.Console, addresses, options)
	}
	m.Passphrase = func() (_ string, err error) { // asked for once, though the store is opened twice
		e.KnownPassphrase, err = e.Passphrase()
		return e.KnownPassphrase, err
	}
	m.Client = func() (api.Client, error) {
		c, _, err := e.SavedClient()
		return c, err
	}
	return m
}

func printFindings(p *console.Page, findings []doctor.Finding) {
	for _, f := range findings {
		p.Row(string(f.Status), f.Check, f.Message)
		if f.Hint != "" {
			p.Row("", "", f.Hint)
		}
	}
}
