// Package policy decides who may use what. It is pure: it reads records from a
// Source and takes the time from its caller.
//
// A Policy compiles one version of the records, lazily, so that a one-shot
// command pays only for its own user's roles and applications. Nodes are
// numbered in tree order, which makes a grant a span of numbers and a decision
// a search among a few spans.
//
// Of this project it may import the packages placeholder and webpath below it,
// internal/text and ism/api.
package policy

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Source finds records by name, in any case. It returns nil for one that it
// cannot give; whatever depends on that is denied, and not remembered. The
// records must not change afterwards.
type Source interface {
	Role(name string) *api.Role
	App(name string) *api.App
}

// Shared is the part of a policy that any decision may need.
type Shared struct {
	Zone        *time.Location
	Params      map[string]api.Value
	Separations []api.Separation
	AutoRoles   []string            // the roles that have an auto rule
	Admins      map[string][]string // by application, for those that have any
}

// A Policy is one version of the records, compiled. It is safe for concurrent
// use if each goroutine reads through its own Source: see Over.
type Policy struct {
	*compiled
	source Source
	memo   *AutoMemo // or nil
}

type compiled struct {
	shared      Shared
	separations map[string][]*api.Separation // by role key

	mu       sync.Mutex
	nodes    []*Node          // by number
	paths    map[string]*Node // by key
	roles    map[string]*role // by key
	roleSets map[string]*roleSet
	rules    map[ruleText]*Rule
	auto     *autoRules // nil until needed
}

// New returns the policy that shared and source describe.
func New(shared Shared, source Source) Policy {
	c := &compiled{
		shared:      shared,
		separations: map[string][]*api.Separation{},
		paths:       map[string]*Node{},
		roles:       map[string]*role{},
		roleSets:    map[string]*roleSet{},
		rules:       map[ruleText]*Rule{},
	}
	for i, s := range shared.Separations {
		for _, name := range s.Roles {
			key := names.Key(name)
			c.separations[key] = append(c.separations[key], &shared.Separations[i])
		}
	}
	c.addApp(builtInApp())
	return Policy{compiled: c, source: source}
}

// Over returns p reading through source, which must show the same version of
// the records. The two share all that either compiles.
func (p Policy) Over(source Source) Policy { return Policy{compiled: p.compiled, source: source} }

// Zone returns the plant's time zone.
func (p Policy) Zone() *time.Location { return p.shared.Zone }

// Node returns the node at path, or nil.
func (p Policy) Node(path string) *Node {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.node(path)
}

func (p Policy) node(path string) *Node {
	key := names.Key(path)
	if n := p.paths[key]; n != nil {
		return n
	}
	name, _, _ := strings.Cut(key, "/")
	if p.paths[name] != nil {
		return nil
	}
	if app := p.source.App(name); app != nil {
		p.addApp(app)
	}
	return p.paths[key]
}

// Resolve returns the node that a grant or deny names, or nil, and whether the
// entry ends in "/*".
func (p Policy) Resolve(entry string) (n *Node, subtree bool) {
	path, subtree := strings.CutSuffix(entry, "/*")
	return p.Node(path), subtree
}

// cover returns what the entries cover, and the first that names no node.
func (p Policy) cover(entries []string, denies bool) (covered spans, missing string) {
	for _, entry := range entries {
		path, subtree := strings.CutSuffix(entry, "/*")
		if n := p.node(path); n == nil {
			missing = cmp.Or(missing, entry)
		} else {
			covered = append(covered, n.span(subtree || denies))
		}
	}
	return covered.merged(), missing
}

// inMenuOrder returns the nodes that s covers.
func (p Policy) inMenuOrder(s spans) []*Node {
	p.mu.Lock()
	var nodes []*Node
	for _, span := range s {
		nodes = append(nodes, p.nodes[span.from:span.to]...)
	}
	p.mu.Unlock()
	slices.SortFunc(nodes, func(a, b *Node) int {
		return cmp.Or(cmp.Compare(a.App.Order, b.App.Order), cmp.Compare(a.number, b.number))
	})
	return nodes
}
