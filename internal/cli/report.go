package cli

import (
	"context"
	"encoding/csv"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

func (e *env) reportCommand() *cobra.Command {
	var q api.AccessQuery
	access := e.signedIn("access", "List as CSV all that grants and denies give, before rules", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		return e.reportAccess(ctx, c, q)
	})
	access.Flags().StringVar(&q.User, "user", "", "only this `user`")
	access.Flags().StringVar(&q.Path, "path", "", "only this `path`, or with /* all below it too")
	who := e.signedIn("who PATH", "List who can reach a path, before rules", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		return e.reportAccess(ctx, c, api.AccessQuery{Path: args[0]})
	})
	return group("report", "Review who has access to what", access, who)
}

func (e *env) reportAccess(ctx context.Context, c api.Client, q api.AccessQuery) error {
	list, err := everyPage(ctx, c, api.ReportAccess, &q, &q.Page)
	if err != nil {
		return err
	}
	return show(e, list, func(p *page, list []api.UserAccess) {
		out := csv.NewWriter(p.out) // the page's Flush reports any failure
		_ = out.Write([]string{"user", "path"})
		for _, access := range list {
			for _, path := range access.Paths {
				_ = out.Write([]string{plain.Cell(access.User), plain.Cell(path)})
			}
		}
		out.Flush()
	})
}
