package cli

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
)

// version is set by the release build. Other builds have the module's.
var version string

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return cmp.Or(version, info.Main.Version)
	}
	return version
}

func versionCommand(e *command.Env) *cobra.Command {
	type build struct {
		Version string `json:"version"`
		Go      string `json:"go"`
		System  string `json:"system"`
	}
	return command.New(e, "version", "Show the version", cobra.NoArgs, func(context.Context, []string) error {
		b := build{buildVersion(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
		return console.Show(e.Console, b, func(p *console.Page, b build) { p.Line("icp %s (%s, %s)", b.Version, b.Go, b.System) })
	})
}
