package cli

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the release build. Other builds have the module's.
var version string

func (e *env) versionCommand() *cobra.Command {
	type build struct {
		Version string `json:"version"`
		Go      string `json:"go"`
		System  string `json:"system"`
	}
	return e.command("version", "Show the version", cobra.NoArgs, func(context.Context, []string) error {
		b := build{version, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
		if info, ok := debug.ReadBuildInfo(); ok {
			b.Version = cmp.Or(b.Version, info.Main.Version)
		}
		return show(e, b, func(p *page, b build) { p.line("icp %s (%s, %s)", b.Version, b.Go, b.System) })
	})
}
