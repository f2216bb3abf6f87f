package plant

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/menufile"
	"github.com/icp/icp/ism/api"
)

func importCommand(e *command.Env) *cobra.Command {
	return command.Group("import", "Bring in another system's policy", importMenuCommand(e))
}

func importMenuCommand(e *command.Env) *cobra.Command {
	var params, encoding string
	var dryRun bool
	cmd := command.New(e, "menu FILE", "Turn an XML menu tree into applications, parameters and rules", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		menu, err := readMenu(e.Console, args[0], params, encoding)
		if err != nil {
			return err
		}
		c, err := e.Client(ctx)
		if err != nil {
			return err
		}
		var present []api.App
		for _, app := range menu.Apps {
			if stored, err := api.AppGet.Call(ctx, c, api.Named{Name: app.Name}); err == nil {
				present = append(present, stored)
			} else if !api.Is(err, api.NotFound) {
				return menu.Locate(err)
			}
		}
		req := menu.Request(present)
		req.DryRun = dryRun
		reply, err := api.Apply.Call(ctx, c, req)
		if err != nil {
			return menu.Locate(err)
		}
		if err := showApplied(e.Console, reply, dryRun); err != nil {
			return err
		}
		e.Console.Say("The import grants this tree to the role everyone: a node with no rule at or above it is open to every user.")
		for _, note := range menu.Notes {
			e.Console.Say("%s", note)
		}
		return nil
	})
	cmd.Flags().StringVar(&params, "params", "", "the Java properties `file` that the rules read")
	cmd.Flags().StringVar(&encoding, "encoding", "", "the `encoding` of a file that is not Unicode, such as iso-8859-1 or big5")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "show the changes and who would gain or lose access, and change nothing")
	return cmd
}

func readMenu(con *console.Console, menuPath, paramsPath, encoding string) (*menufile.Menu, error) {
	if menuPath == "-" && paramsPath == "-" {
		return nil, api.Errorf(api.Invalid, "only one of the two files can be standard input")
	}
	menu, params := menufile.Source{Encoding: encoding}, menufile.Source{Encoding: encoding}
	var err error
	menu.Name, menu.Data, err = con.ReadInput(menuPath, menufile.MaxSize)
	if err == nil && paramsPath != "" {
		params.Name, params.Data, err = con.ReadInput(paramsPath, menufile.MaxSize)
	}
	if err != nil {
		return nil, err
	}
	return menufile.Parse(menu, params)
}
