package policy

import (
	"math"
	"strings"
	"sync"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Node is an application, a group or a function.
type Node struct {
	Path     string // as stored
	App      *api.App
	Function *api.Function // nil for the application itself
	Hidden   bool          // itself, or by a group above it

	number   int32
	below    []*Node // itself and all below it, in menu order
	parent   *Node
	ruled    *Node // the nearest node at or above it that has a rule
	rule     *Rule
	dataRule *Rule
	params   func() map[string]any
	pages    func() Pages
}

// Subtree returns the node and all below it, in menu order.
func (n *Node) Subtree() []*Node { return n.below }

// Rule returns the text of the rule that applies to the node, or "".
func (n *Node) Rule() string {
	if n.ruled == nil {
		return ""
	}
	return n.ruled.rule.text
}

// Launchable reports whether the node stands for something to run. A group
// is launchable only if it has a command, arguments or an href.
func (n *Node) Launchable() bool {
	switch f := n.Function; {
	case n.Hidden || n.App.Name == api.BuiltInApp:
		return false
	case f == nil || len(f.Command)+len(f.Args) > 0 || f.Href != "":
		return true
	}
	for _, child := range n.below[1:] {
		if !child.Hidden {
			return false
		}
	}
	return true
}

func (n *Node) span(subtree bool) span {
	if subtree {
		return span{n.number, n.number + int32(len(n.below))}
	}
	return span{n.number, n.number + 1}
}

// addApp numbers an application's nodes. Its functions are in the order that
// CheckApp left: each group is followed by all that is below it.
func (c *compiled) addApp(app *api.App) {
	tree := make([]*Node, 1+len(app.Functions))
	params := sync.OnceValue(func() map[string]any { return native(c.shared.Params, app.Params) })
	pages := sync.OnceValue(func() Pages { return pagesOfTree(app, tree) })
	first := int32(len(c.nodes))
	for i := range tree {
		n := &Node{Path: app.Name, App: app, number: first + int32(i), params: params, pages: pages}
		rule := app.Rule
		if i > 0 {
			f := &app.Functions[i-1]
			n.Function, n.Path, rule = f, app.Name+"/"+f.Path, f.Rule
			n.parent = c.paths[names.Key(n.Path[:strings.LastIndexByte(n.Path, '/')])]
			n.Hidden, n.ruled = f.Hidden || n.parent.Hidden, n.parent.ruled
			n.dataRule = c.rule(f.DataRule, api.DataRule)
		}
		n.rule = c.rule(rule, api.NodeRule)
		if n.rule != nil {
			n.ruled = n
		}
		tree[i], c.paths[names.Key(n.Path)] = n, n
		for above := n; above != nil; above = above.parent {
			above.below = tree[above.number-first : i+1]
		}
	}
	c.nodes = append(c.nodes, tree...)
}

func builtInApp() *api.App {
	function := func(right api.Right, title, zh, description string) api.Function {
		return api.Function{
			Path:  strings.TrimPrefix(string(right), api.BuiltInApp+"/"),
			Title: title, Titles: map[string]string{"zh": zh}, Description: description,
		}
	}
	return &api.App{
		Identity: api.Identity{ID: "0"}, Name: api.BuiltInApp, Order: math.MaxInt,
		Title: "Administration", Titles: map[string]string{"zh": "系统管理"},
		Description: "The panel's own users, roles, applications and records.",
		Functions: []api.Function{ // in the order of rights
			function(api.RightUsers, "Users", "用户", "Accounts, their roles and passwords, and live login sessions."),
			function(api.RightRoles, "Roles", "角色", "Roles, what they grant and deny, and separations of duty."),
			function(api.RightApps, "Applications", "应用", "Applications, their functions, rules and parameters."),
			function(api.RightConfig, "Configuration", "配置", "The stored values that applications are given at launch."),
			function(api.RightSystem, "System", "系统", "Settings, the directory, stations, backups and keys."),
			function(api.RightAudit, "Audit", "审计", "Search, export and verify the audit trail."),
		},
	}
}
