package cli

import (
	"context"
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

func (e *env) auditCommand() *cobra.Command {
	var q api.AuditQuery
	export := e.signedIn("export", "Write audit records as JSON lines", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		records, err := everyPage(ctx, c, api.AuditList, &q, &q.Page)
		for enc := json.NewEncoder(e.stdout); err == nil && len(records) > 0; records = records[1:] {
			err = enc.Encode(records[0])
		}
		return err
	})
	export.Flags().StringVar(&q.User, "user", "", "only this `user`")
	export.Flags().StringVar(&q.App, "app", "", "only this `application`")
	export.Flags().StringVar(&q.Event, "event", "", "only these `events`")
	return group("audit", "Search, export and prove the audit trail", export)
}
