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

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return cmp.Or(version, info.Main.Version)
	}
	return version
}

func (e *env) versionCommand() *cobra.Command {
	type build struct {
		Version string `json:"version"`
		Go      string `json:"go"`
		System  string `json:"system"`
	}
	return e.command("version", "Show the version", cobra.NoArgs, func(context.Context, []string) error {
		b := build{buildVersion(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
		return show(e, b, func(p *page, b build) { p.line("icp %s (%s, %s)", b.Version, b.Go, b.System) })
	})
}
