package review

import (
	"context"
	"encoding/csv"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

func reportCommand(e *command.Env) *cobra.Command {
	var q api.AccessQuery
	access := command.SignedIn(e, "access", "List as CSV all that grants and denies give, before rules", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		return reportAccess(ctx, e.Console, c, q)
	})
	access.Flags().StringVar(&q.User, "user", "", "only this `user`")
	access.Flags().StringVar(&q.Path, "path", "", "only this `path`, or with /* all below it too")
	who := command.SignedIn(e, "who PATH", "List who can reach a path, before rules", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		return reportAccess(ctx, e.Console, c, api.AccessQuery{Path: args[0]})
	})
	return command.Group("report", "Review who has access to what", access, who)
}

func reportAccess(ctx context.Context, con *console.Console, c api.Client, q api.AccessQuery) error {
	list, err := command.EveryPage(ctx, c, api.ReportAccess, &q, &q.Page)
	if err != nil {
		return err
	}
	return console.Show(con, list, func(p *console.Page, list []api.UserAccess) {
		out := csv.NewWriter(p) // Show reports any failure
		_ = out.Write([]string{"user", "path"})
		for _, access := range list {
			for _, path := range access.Paths {
				_ = out.Write([]string{plain.Cell(access.User), plain.Cell(path)})
			}
		}
		out.Flush()
	})
}
