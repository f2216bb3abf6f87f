package policy

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Offered is like Node, but below an application that has a module it also
// returns a node for a path that is not declared. Such a node has the grants, denies,
// rule and visibility of the nearest declared node above it. Only an Offer says
// whether the module does offer it.
func (p Policy) Offered(at string) *Node {
	if n := p.Node(at); n != nil {
		return n
	}
	name, _, _ := strings.Cut(at, "/")
	above := p.Node(name)
	// A look-alike of a slash would hide a declared node from the walk below.
	depth := strings.Count(at, "/")
	if above == nil || above.App.Module == "" || depth > MaxDepth || depth != strings.Count(names.Key(at), "/") {
		return nil
	}
	below := strings.Split(at, "/")[1:]
	for len(below) > 1 && p.Node(above.Path+"/"+below[0]) != nil {
		above, below = p.Node(above.Path+"/"+below[0]), below[1:]
	}
	n := *above
	n.Path, n.parent, n.dataRule, n.below = above.Path+"/"+strings.Join(below, "/"), above, nil, []*Node{&n}
	n.Function = &api.Function{Path: n.Path[len(n.App.Name)+1:]}
	return &n
}

// An Offer is what a module lists for one user, as nodes of its application.
type Offer struct {
	policy Policy
	root   *Node
	nodes  []*Node
	byKey  map[string]*Node
}

// Offer returns a module's list as nodes below root. Of a function that is also declared,
// the list fills in only the titles and the href that the declaration leaves out.
func (p Policy) Offer(root *Node, listed []api.Function) Offer {
	o := Offer{policy: p, root: root, byKey: map[string]*Node{}}
	for _, l := range listed {
		found := p.Offered(root.Path + "/" + l.Path)
		if found == nil || o.Node(found.Path) != nil {
			continue
		}
		n, f := *found, *found.Function
		if f.Title == "" {
			f.Title, f.Titles = l.Title, overlay(l.Titles, f.Titles)
		}
		f.Description, f.Href, n.Function = cmp.Or(f.Description, l.Description), cmp.Or(f.Href, l.Href), &f
		o.nodes, o.byKey[names.Key(n.Path)] = append(o.nodes, &n), &n
	}
	for _, n := range o.nodes {
		for above := path.Dir(n.Path); above != "."; above = path.Dir(above) {
			if group := o.Node(above); group != nil && !n.Hidden && group.Launchable() && group.Function.Href == "" {
				group.below = append(slices.Clip(group.below), n)
			}
		}
	}
	return o
}

// Node returns the listed node at path, or nil.
func (o Offer) Node(path string) *Node { return o.byKey[names.Key(path)] }

// Nodes returns what is listed, in the module's order.
func (o Offer) Nodes() []*Node { return o.nodes }

// OfferedMenu is Menu for what lies below the application of an Offer.
func (s *Subject) OfferedMenu(o Offer, facts Facts, locale string) []api.MenuItem {
	children, permitted := map[string][]*Node{}, map[*Node]bool{} // children by their parent's key
	shown := map[string]bool{names.Key(o.root.Path): true}
	var show func(at string)
	show = func(at string) {
		if key := names.Key(at); !shown[key] {
			n, parent := o.Node(at), path.Dir(at)
			if n == nil {
				n = o.policy.Offered(at)
			}
			show(parent)
			shown[key], children[names.Key(parent)] = true, append(children[names.Key(parent)], n)
		}
	}
	for _, n := range o.nodes {
		permitted[n] = !n.Hidden && s.Permits(n, facts)
		if permitted[n] {
			show(n.Path)
		}
	}
	var items []api.MenuItem
	titles := newTitlePicker(locale)
	var list func(parent *Node)
	list = func(parent *Node) {
		for _, n := range children[names.Key(parent.Path)] {
			item := titles.item(n)
			item.Launchable = permitted[n] && n.Launchable()
			items = append(items, item)
			list(n)
		}
	}
	list(o.root)
	return items
}
