package appsfile

import (
	"errors"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// A kind is a type of TOML value, as a message names it.
type kind uint8

const (
	table kind = iota
	list
	text
	boolean
	integer
	float
	date // with or without a time
	clock
)

func (k kind) String() string {
	return [...]string{"a table", "a list", "text", "true or false", "a number", "a number with a fraction", "a date", "a time of day"}[k]
}

// An origin says how a table or list came to be, which decides whether TOML
// lets a later line add to it.
type origin uint8

const (
	literal origin = iota // written out as a value, and closed
	implied               // by a longer header, as a in [a.b]
	header                // [a], or the list that [[a]] builds
	dotted                // by a longer key, as a in a.b = 1
)

// A node is a TOML value with its place in the file. The library's own decoder
// would keep neither that place nor the order of tables, which is the menu's.
type node struct {
	key     string
	text    string  // a scalar; a number as JSON spells it
	members []*node // of a table or list, in the file's order
	index   map[string]*node
	offset  int
	kind    kind
	origin  origin
	escapes bool // text that was written with \t, \n or the like
}

// Small tables are searched faster than they are indexed.
const indexFrom = 16

func (n *node) member(key string) *node {
	if n.index != nil {
		return n.index[key]
	}
	for _, m := range n.members {
		if m.key == key {
			return m
		}
	}
	return nil
}

func (n *node) add(m *node) *node {
	n.members = append(n.members, m)
	switch {
	case n.index != nil:
		n.index[m.key] = m
	case n.kind == table && len(n.members) == indexFrom:
		n.index = make(map[string]*node)
		for _, each := range n.members {
			n.index[each.key] = each
		}
	}
	return m
}

type builder struct {
	source  string
	entries int
}

func parseTree(source string) (*node, *fault) {
	// The parser holds a whole list before it hands over any of it.
	if strings.Count(source, ",") > maxEntries {
		return nil, tooMany(0)
	}
	b := builder{source: source}
	root := &node{origin: header}
	current, depth := root, 0
	var p unstable.Parser
	p.Reset([]byte(source))
	for p.NextExpression() {
		var flaw *fault
		if e := p.Expression(); e.Kind == unstable.KeyValue {
			flaw = b.assign(current, depth, e)
		} else {
			current, depth, flaw = b.open(root, e)
		}
		if flaw != nil {
			return nil, flaw
		}
	}
	if e, ok := errors.AsType[*unstable.ParserError](p.Error()); ok {
		return nil, syntaxFault(source, min(cap(p.Data())-cap(e.Highlight), len(source)), e.Message)
	}
	return root, nil
}

func (b *builder) node(from *unstable.Node, depth int) (*node, *fault) {
	n := &node{offset: int(from.Raw.Offset)}
	if from.Kind == unstable.Key {
		n.key = string(from.Data)
	}
	b.entries++
	if b.entries > maxEntries {
		return nil, tooMany(n.offset)
	}
	if depth > maxDepth {
		return nil, tooDeep(n.offset)
	}
	return n, nil
}

// open returns the table that a [header] or [[header]] starts, and its depth.
func (b *builder) open(root *node, e *unstable.Node) (*node, int, *fault) {
	at, depth := root, 0
	for keys := e.Key(); keys.Next(); {
		depth++
		n, flaw := b.node(keys.Node(), depth)
		if flaw != nil {
			return nil, 0, flaw
		}
		old := at.member(n.key)
		tables := old != nil && old.kind == list && old.origin == header
		switch {
		case keys.IsLast() && e.Kind == unstable.ArrayTable:
			if old == nil {
				n.kind, n.origin = list, header
				old = at.add(n)
			} else if !tables {
				return nil, 0, alreadyDefined(n, old)
			}
			at = old.add(&node{offset: n.offset, origin: header})
		case old == nil:
			n.origin = implied
			at = at.add(n)
		case keys.IsLast() && old.origin != implied, old.origin == literal:
			return nil, 0, alreadyDefined(n, old)
		case tables:
			at = old.members[len(old.members)-1]
		default:
			at = old
		}
		if keys.IsLast() {
			at.origin, at.offset = header, n.offset
		}
	}
	return at, depth, nil
}

// assign adds "key = value" to a table.
func (b *builder) assign(at *node, depth int, e *unstable.Node) *fault {
	for keys := e.Key(); keys.Next(); {
		depth++
		n, flaw := b.node(keys.Node(), depth)
		if flaw != nil {
			return flaw
		}
		switch old := at.member(n.key); {
		case old != nil && (keys.IsLast() || old.origin != dotted):
			return alreadyDefined(n, old)
		case old != nil:
			at = old
		default:
			n.origin = dotted
			at = at.add(n)
		}
	}
	return b.fill(at, depth, e.Value())
}

// fill makes n the value v.
func (b *builder) fill(n *node, depth int, v *unstable.Node) *fault {
	n.origin = literal
	switch v.Kind {
	case unstable.InlineTable:
		for pairs := v.Children(); pairs.Next(); {
			if flaw := b.assign(n, depth, pairs.Node()); flaw != nil {
				return flaw
			}
		}
	case unstable.Array:
		n.kind = list
		for items := v.Children(); items.Next(); {
			item := items.Node()
			if item.Kind == unstable.Array { // the parser gives a list no position
				item.Raw.Offset = uint32(n.offset)
			}
			m, flaw := b.node(item, depth+1)
			if flaw == nil {
				flaw = b.fill(n.add(m), depth+1, item)
			}
			if flaw != nil {
				return flaw
			}
		}
	default:
		return n.setScalar(v, b.source[v.Raw.Offset:][:v.Raw.Length])
	}
	return nil
}

func alreadyDefined(again, first *node) *fault {
	flaw := faultAt(again.offset, "%.60q is already defined", again.key).withHint("Keep one of the two, or merge them.")
	flaw.first = first
	return flaw
}

func tooMany(offset int) *fault {
	return faultAt(offset, "the file has more than %d keys and list members", maxEntries).
		withHint("Split it into several files, and apply each.")
}

func tooDeep(offset int) *fault {
	return faultAt(offset, "tables and lists are nested more than %d deep", maxDepth)
}
