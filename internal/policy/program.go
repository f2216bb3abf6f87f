package policy

import (
	"cmp"
	"maps"
	"slices"

	"github.com/icp/icp/ism/api"
)

// Program returns what n runs on a system: the application's program under
// that system's overrides and then the function's. A SHA256 is never dropped: an
// override that runs another file needs its own.
func (n *Node) Program(system string) api.Program {
	p := n.App.Program
	override := func(o api.Program) {
		if len(o.Command) > 0 {
			p.Command = o.Command
		}
		p.Dir, p.SHA256 = cmp.Or(o.Dir, p.Dir), cmp.Or(o.SHA256, p.SHA256)
		p.Env, p.Paths = overlay(p.Env, o.Env), overlay(p.Paths, o.Paths)
	}
	if o := map[string]*api.Program{"linux": n.App.Linux, "windows": n.App.Windows, "darwin": n.App.Darwin}[system]; o != nil {
		override(*o)
	}
	if f := n.Function; f != nil {
		override(api.Program{Command: f.Command, Env: f.Env, SHA256: f.SHA256})
		if len(p.Command) > 0 {
			p.Command = slices.Concat(p.Command, f.Args)
		}
	}
	return p
}

func overlay(base, over map[string]string) map[string]string {
	if len(over) == 0 {
		return base
	}
	out := make(map[string]string, len(base)+len(over))
	maps.Copy(out, base)
	maps.Copy(out, over)
	return out
}
