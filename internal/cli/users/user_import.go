package users

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// An importReport is how a file was read, and what came of it.
type importReport struct {
	*userfile.File
	api.UserImportResult
	DryRun bool `json:"dry_run"`
}

func userImportCommand(e *command.Env) *cobra.Command {
	var opts userfile.Options
	var order string
	var req api.UserImportRequest
	cmd := command.New(e, "import FILE", "Add and update users from CSV, xlsx, JSON, LDIF or htpasswd, all or nothing", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		dateOrder := when.Order(strings.ToLower(order))
		if !slices.Contains([]when.Order{when.NoOrder, when.DayFirst, when.MonthFirst}, dateOrder) {
			return api.Errorf(api.Invalid, "--date-order is dmy or mdy, not %q", order)
		}
		f, err := openUserFile(e.Console, args[0], opts)
		if err != nil {
			return err
		}
		if req.Users, err = readUsers(e, f, dateOrder); err != nil {
			return err
		}
		if req.ReplaceRoles && !f.Has(userfile.Roles) {
			return api.Errorf(api.Invalid, "%s has no column of roles, so --replace-roles would only take them away", f.Name)
		}
		c, err := e.Client(ctx)
		if err != nil {
			return err
		}
		req.Source = f.Name
		stop := showProgress(e.Console, len(req.Users))
		result, err := api.UserImport.Call(ctx, c, req)
		stop()
		if err != nil {
			return err
		}
		return showImported(e.Console, importReport{f, result, req.DryRun})
	})
	cmd.Long = cmd.Short + ".\n\nColumns are known by their usual names, and others become attributes. Look at the mapping\n" +
		"with --dry-run first. The fields for --map are name, full_name, first_name, last_name,\n" +
		"email, department, roles, locked, enabled, account_control, expires, password,\n" +
		"attribute, attribute:KEY and ignore. A FILE of - is standard input."
	cmd.Example = "  icp user import staff.xlsx --dry-run\n" + `  icp user import staff.csv --map "Badge=name" --map "Salary=ignore"`
	flags := cmd.Flags()
	flags.BoolVar(&req.DryRun, "dry-run", false, "show the mapping and the changes, and change nothing")
	flags.StringArrayVar(&opts.Map, "map", nil, "send a column, by name or number, to a field: `COLUMN=FIELD` (repeatable)")
	flags.StringVar(&opts.Encoding, "encoding", "", "the code page of text that is not Unicode, by `name`: gbk, shift_jis, windows-1251, …")
	flags.StringVar(&order, "date-order", "", "the `order` in dates such as 01/02/2026: dmy or mdy")
	flags.StringArrayVar(&opts.States, "state", nil, "say whether a value in a column of states locks: `VALUE=locked` or VALUE=enabled (repeatable)")
	flags.StringVar(&opts.Sheet, "sheet", "", "the workbook's sheet to read, by `name`")
	flags.BoolVar(&req.ReplaceRoles, "replace-roles", false, "also take from each user the roles that their row does not list, except built-in ones")
	return cmd
}

func openUserFile(con *console.Console, path string, opts userfile.Options) (*userfile.File, error) {
	name, data, err := con.ReadInput(path, userfile.MaxSize)
	if err != nil {
		return nil, err
	}
	f, err := userfile.Parse(filepath.Base(name), data, opts)
	if q, ok := errors.AsType[*userfile.Question](err); ok {
		if opts.Encoding, err = answer(con, q); err == nil {
			return userfile.Parse(filepath.Base(name), data, opts)
		}
	}
	return f, err
}

func readUsers(e *command.Env, f *userfile.File, order when.Order) ([]api.ImportedUser, error) {
	if !f.Has(userfile.Name) {
		return nil, api.Errorf(api.Invalid, "%s has no column that is known to hold user names", f.Name).
			WithHint("It needs a line of column names. Say which column holds them, as in --map 1=name or --map \"Badge=name\".")
	}
	users, notes, err := f.Users(order)
	q, asks := errors.AsType[*userfile.Question](err)
	if !asks {
		f.Notes = append(f.Notes, notes...)
		return users, err
	}
	chosen, err := answer(e.Console, q)
	if err != nil {
		return nil, err
	}
	if q.About == userfile.AboutDateOrder {
		order = when.Order(chosen)
	} else if err := f.SetState(chosen); err != nil {
		return nil, err
	}
	return readUsers(e, f, order)
}

// answer asks a person at a terminal. Anybody else is told the flag to pass.
func answer(con *console.Console, q *userfile.Question) (string, error) {
	flag := map[userfile.Subject]string{userfile.AboutEncoding: "--encoding", userfile.AboutDateOrder: "--date-order", userfile.AboutState: "--state"}[q.About]
	var options, numbered []string
	for i, choice := range q.Choices {
		options = append(options, fmt.Sprintf("  %s %-12s  %s", flag, choice.Value, choice.Reading))
		numbered = append(numbered, fmt.Sprintf("%3d  %-12s  %s", i+1, choice.Value, choice.Reading))
	}
	unanswered := q.Err.WithHint("Nothing was imported. Say which is right:\n%s", strings.Join(options, "\n"))
	if !console.IsTerminal(con.Stdin) || !console.IsTerminal(con.Stderr) {
		return "", unanswered
	}
	con.Say("%s.\n%s", q.Err.Message, strings.Join(numbered, "\n"))
	typed, err := con.Ask("Which is right? ", false)
	if err != nil {
		return "", err
	}
	for i, choice := range q.Choices {
		typed = strings.TrimSpace(typed)
		if typed == strconv.Itoa(i+1) || strings.EqualFold(typed, choice.Value) {
			return choice.Value, nil
		}
	}
	return "", unanswered
}

// showProgress draws a bar on a terminal until stop is called. A quick import shows none.
func showProgress(con *console.Console, users int) (stop func()) {
	if !console.IsTerminal(con.Stderr) {
		return func() {}
	}
	done, began := make(chan struct{}), time.Now()
	var drawing sync.WaitGroup
	drawing.Go(func() {
		const width = 30
		label := " " + console.Count(users, "user")
		for tick := time.Tick(100 * time.Millisecond); ; {
			select {
			case <-tick:
				fmt.Fprint(con.Stderr, "\r", userfile.Bar(userfile.Progress(users, time.Since(began)), width), label)
			case <-done:
				fmt.Fprint(con.Stderr, "\r", strings.Repeat(" ", width+len(label)), "\r")
				return
			}
		}
	})
	return func() {
		close(done)
		drawing.Wait()
	}
}

func showImported(con *console.Console, r importReport) error {
	if err := console.Show(con, r, printImported); err != nil {
		return err
	}
	for _, note := range r.Notes {
		con.Say("%s", note)
	}
	for _, w := range r.Warnings {
		con.Say("%s", userfile.DescribeWarning(w))
	}
	format := "Added %s, updated %d and left %d unchanged, with %s."
	if r.DryRun {
		format = "This was a dry run. It would add %s, update %d and leave %d unchanged, with %s."
	}
	con.Say(format, console.Count(r.Added, "user"), r.Updated, r.Unchanged, console.Count(r.Passwords, "imported password"))
	return nil
}

func printImported(p *console.Page, r importReport) {
	listed := min(len(r.Changes), max(20, r.Locked)) // the locked ones come first; --json has more
	p.Row("COLUMN", "FIELD", "EXAMPLE")
	for _, c := range r.Columns {
		p.Row(fmt.Sprintf("%.48s", c.Header), c.Target(), fmt.Sprintf("%.32s", c.Sample))
	}
	p.Line("")
	if len(r.Changes) > 0 {
		p.Row("LINE", "USER", "FULL NAME", "CHANGE")
		for _, c := range r.Changes[:listed] {
			p.Row(strconv.Itoa(c.Line), c.Name, c.FullName, userfile.DescribeChange(c))
		}
		if more := r.Added + r.Updated - listed; more > 0 {
			p.Line("… and %s more", console.Count(more, "user"))
		}
		if r.Locked > 0 {
			p.Line("Locked by this file: %s", console.Count(r.Locked, "user"))
		}
		p.Line("")
	}
	if len(r.NewRoles) > 0 {
		p.Line("New roles, which grant nothing yet: %s", strings.Join(r.NewRoles, ", "))
	}
}
