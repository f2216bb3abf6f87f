package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/home/doctor"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func (e *env) doctorCommand() *cobra.Command {
	cmd := e.command("doctor", "Check this machine and the store, and say what to mend", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		findings := doctor.Examine(ctx, e.machine())
		if err := show(e, findings, printFindings); err != nil {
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
			return api.Errorf(worst, "found %s", count(problems, "problem"))
		}
		return nil
	})
	cmd.Long = cmd.Short + ".\n\nIt needs no sign-in. Signed in with icp/system, it also checks backups, administrators,\n" +
		"programs and stored values. Warnings alone leave the exit status 0."
	return cmd
}

func (e *env) machine() doctor.Machine {
	var m doctor.Machine
	if m.Home, m.HomeErr = e.openHome(); m.HomeErr != nil {
		return m
	}
	m.Server = e.serverList(m.Home)
	m.Reach = func(ctx context.Context) error {
		addresses, err := wire.ParseAddresses(m.Server)
		if err != nil {
			return err
		}
		_, options, err := e.trust(addresses, m.Home.TrustedFile())
		if err != nil {
			return err
		}
		return e.tryNodes(ctx, addresses, options)
	}
	m.Passphrase = func() (_ string, err error) { // asked for once, though the store is opened twice
		e.typedPassphrase, err = e.presentPassphrase()
		return e.typedPassphrase, err
	}
	m.Client = func() (api.Client, error) {
		c, _, err := e.keptClient()
		return c, err
	}
	return m
}

func printFindings(p *page, findings []doctor.Finding) {
	for _, f := range findings {
		p.row(string(f.Status), f.Check, f.Message)
		if f.Hint != "" {
			p.row("", "", f.Hint)
		}
	}
}
