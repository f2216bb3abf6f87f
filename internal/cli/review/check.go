package review

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

const batchSize = 20_000 // questions in one call

func checkCommand(e *command.Env) *cobra.Command {
	var given api.Circumstances
	var form, data []string
	var batch bool
	args := func(cmd *cobra.Command, args []string) error {
		if batch {
			return cobra.ExactArgs(0)(cmd, args)
		}
		return cobra.ExactArgs(2)(cmd, args)
	}
	cmd := command.SignedIn(e, "check USER PATH", "Say whether a user may use a path, and why", args, func(ctx context.Context, c api.Client, args []string) (err error) {
		if given.Form, err = command.KeyValues("--form", form); err != nil {
			return err
		}
		if given.Data, err = command.KeyValues("--data", data); err != nil {
			return err
		}
		if batch {
			return checkBatch(ctx, e.Console, c, given)
		}
		d, err := api.Check.Call(ctx, c, api.CheckRequest{Question: api.Question{User: args[0], Path: args[1]}, Circumstances: given})
		if err != nil {
			return err
		}
		return console.ShowVerdict(e.Console, d, d.Allow, d.Reasons...)
	})
	command.CircumstanceFlags(cmd.Flags(), &given)
	cmd.Flags().StringArrayVar(&form, "form", nil, "`KEY=VALUE` for a data rule's form, JSON where it parses (repeatable)")
	cmd.Flags().StringArrayVar(&data, "data", nil, "`KEY=VALUE` for a data rule's data (repeatable)")
	cmd.Flags().BoolVar(&batch, "batch", false, "read USER<TAB>PATH lines, and print allow or deny for each")
	return cmd
}

func checkBatch(ctx context.Context, con *console.Console, c api.Client, given api.Circumstances) error {
	name, text, err := con.ReadText("-", console.MaxListSize)
	if err != nil {
		return err
	}
	var questions []api.Question
	number := 0
	for line := range strings.Lines(text) {
		number++
		if strings.TrimSpace(line) == "" {
			continue
		}
		user, path, ok := strings.Cut(strings.TrimSpace(line), "\t")
		if !ok || strings.Contains(path, "\t") {
			return api.Errorf(api.Invalid, "%s:%d: a line is a user, one tab and a path", name, number)
		}
		questions = append(questions, api.Question{User: unquoted(user), Path: unquoted(path)})
	}
	answers := []bool{}
	for part := range slices.Chunk(questions, batchSize) {
		reply, err := api.Items(api.CheckBatch.Call(ctx, c, api.CheckBatchRequest{Questions: part, Circumstances: given}))
		if err != nil {
			return err
		}
		answers = append(answers, reply...)
	}
	command.NoteOtherTime(con, given)
	return console.Show(con, answers, func(p *console.Page, answers []bool) {
		for _, allow := range answers {
			p.Line("%s", console.Verdict(allow))
		}
	})
}

// unquoted drops what a spreadsheet puts around a cell. No name holds a quote.
func unquoted(cell string) string { return strings.Trim(strings.TrimSpace(cell), `"`) }
