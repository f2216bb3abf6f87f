package review

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/ism/api"
)

func auditExportCommand(e *command.Env, use, short string, sessions bool) *cobra.Command {
	req, format, out := api.AuditExportRequest{Sessions: sessions}, "", ""
	cmd := command.SignedIn(e, use, short, cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) (err error) {
		defer func() {
			if err == nil {
				sayNotes(ctx, e.Console, c, req.AuditFilter)
			}
		}()
		if out == "-" {
			out = ""
		}
		if sessions && format == "" && out == "" && !e.Console.JSON && console.IsTerminal(e.Console.Stdout) {
			return showPastSessions(ctx, e.Console, c, req.AuditFilter)
		}
		if req.Format, err = formatFor(format, out); err != nil {
			return err
		}
		if e.Console.JSON && out == "" && req.Format != api.FormatJSONL {
			return api.Errorf(api.Invalid, "--json and --format %s both ask for standard output", req.Format).WithHint("Leave one out, or add --out FILE.")
		}
		return exportAudit(ctx, e.Console, c, req, out)
	})
	cmd.Flags().StringVar(&format, "format", "", "the `format`: csv, jsonl, xlsx or html (default: by the extension of --out, or else jsonl)")
	cmd.Flags().StringVarP(&out, "out", "o", "", "write this `file`, and its signature FILE.sig, instead of standard output")
	return filterFlags(cmd, &req.AuditFilter, sessions)
}

func formatFor(flag, out string) (api.AuditFormat, error) {
	if flag != "" {
		format := cmp.Or(auditfile.FormatOf("."+flag), api.AuditFormat(flag))
		return format, audit.CheckFormat(format)
	}
	if ext := strings.ToLower(filepath.Ext(out)); slices.Contains([]string{".xls", ".ods", ".pdf", ".doc", ".docx", ".xml", ".tsv"}, ext) {
		return "", api.Errorf(api.Invalid, "icp writes no %s files", ext).WithHint("Use .csv, .jsonl, .xlsx or .html, which a browser prints to PDF.")
	}
	return cmp.Or(auditfile.FormatOf(out), api.FormatJSONL), nil
}

func exportAudit(ctx context.Context, con *console.Console, c api.Client, req api.AuditExportRequest, out string) error {
	if out == "" && req.Format == api.FormatXLSX && console.IsTerminal(con.Stdout) {
		return api.Errorf(api.Invalid, "an xlsx file cannot be shown on a terminal").WithHint("Add --out FILE.xlsx.")
	}
	file, err := console.WithProgress(ctx, con, "Exporting", func(ctx context.Context, progress func(api.Progress)) (api.AuditFile, error) {
		if out != "" {
			return auditfile.Export(ctx, c, req, out, progress)
		}
		if console.IsTerminal(con.Stdout) {
			progress = nil // it would be drawn among the rows
		}
		download, err := api.AuditExport.Call(ctx, c, req)
		if err != nil {
			return api.AuditFile{}, err
		}
		return download.Copy(ctx, c, con.Stdout, progress)
	})
	if err != nil {
		return err
	}
	noun := "record"
	if req.Sessions {
		noun = "login session"
	}
	if out != "" {
		con.Say("Wrote %s to %s, and its signature to %s.", console.Count(file.Rows, noun), out, out+auditfile.Suffix)
	} else if file.Rows == 0 {
		con.Say("No %s matches.", noun)
	}
	if file.Unlisted > 0 {
		con.Say("The report counts them all, but lists only the first %d. For the rest, narrow the filter or use another format.", file.Rows-file.Unlisted)
	}
	if out == "" {
		return nil
	}
	return console.Show(con, file, func(*console.Page, api.AuditFile) {})
}

func showPastSessions(ctx context.Context, con *console.Console, c api.Client, f api.AuditFilter) error {
	q := api.AuditQuery{AuditFilter: f}
	sessions, err := command.EveryPage(ctx, c, api.AuditSessions, &q, &q.Page)
	if err != nil {
		return err
	}
	zone := plantZone(ctx, c)
	return console.Show(con, sessions, func(p *console.Page, sessions []api.SessionSummary) {
		p.Row("USER", "LOGIN", "LOGOUT", "ENDED", "ADDRESS", "STATION", "SESSION", "APPLICATIONS", "OBJECTS")
		for _, s := range sessions {
			p.Row(s.User, timeIn(zone, s.Login), timeIn(zone, s.Logout), s.Ended, s.IP, s.Station, s.Session,
				strings.Join(s.Applications, ", "), strings.Join(s.Objects, ", "))
		}
	})
}
