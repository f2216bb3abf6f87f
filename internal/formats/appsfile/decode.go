package appsfile

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func decodePolicy(root *node) (api.Policy, *fault) {
	var p api.Policy
	s := schema{}
	for _, n := range root.members {
		var flaw *fault
		switch n.key {
		case "settings":
			p.Settings, flaw = decodeMap(n, decodeValue)
		case "params":
			p.Params, flaw = decodeMap(n, decodeValue)
		case directory:
			flaw = n.expect(table)
		case "apps":
			p.Apps, flaw = decodeNamed(s, n, "application", func(name string) api.App { return api.App{Name: name} })
		case "roles":
			p.Roles, flaw = decodeNamed(s, n, "role", func(name string) api.Role { return api.Role{Name: name} })
		case "users":
			p.Users, flaw = decodeNamed(s, n, "user", func(name string) api.UserEdit { return api.UserEdit{Name: name} })
		case "separations":
			p.Separations, flaw = decodeSeparations(s, n)
		default:
			flaw = unknownKey(n, "the file", []string{"settings", "params", directory, "apps", "roles", "users", "separations"})
		}
		if flaw != nil {
			return p, flaw
		}
	}
	if n := root.member(directory); n != nil {
		if _, set := p.Settings[directory]; set {
			return p, alreadyDefined(n, root.member("settings").member(directory))
		}
		if p.Settings == nil {
			p.Settings = map[string]api.Value{}
		}
		p.Settings[directory], _ = decodeValue(n)
	}
	return p, nil
}

// decodeNamed reads a table of records, each under its name.
func decodeNamed[T any](s schema, n *node, noun string, named func(string) T) ([]T, *fault) {
	if n.kind != table {
		return nil, n.expect(table).withHint("Give each %s a heading such as [%s.NAME].", noun, section(n))
	}
	records := slices.Grow([]T(nil), len(n.members))
	seen := make(distinct, len(n.members))
	for _, m := range n.members {
		if m.kind != table {
			return nil, faultAt(m.offset, "%.60q must be the heading of one %s, not %s", m.key, noun, m.kind).
				withHint("Give each %s a heading such as [%s.NAME], and put its keys below.", noun, section(n))
		}
		if flaw := seen.add(noun, m.key, m); flaw != nil {
			return nil, flaw
		}
		records = append(records, named(m.key))
		if flaw := s.decodeRecord(m, noun, reflect.ValueOf(&records[len(records)-1]).Elem()); flaw != nil {
			return nil, flaw
		}
	}
	return records, nil
}

func section(n *node) string {
	if n.key == "functions" {
		return "apps.APP.functions"
	}
	return n.key
}

func decodeSeparations(s schema, n *node) ([]api.Separation, *fault) {
	notTable := func(m *node) bool { return m.kind != table }
	if n.kind != list || slices.ContainsFunc(n.members, notTable) {
		return nil, faultAt(n.offset, "separations must be a list of tables").
			withHint("Start each with the heading [[separations]], in double brackets, and give it a name key.")
	}
	var all []api.Separation
	seen := distinct{}
	for _, m := range n.members {
		var sep api.Separation
		if flaw := s.decodeRecord(m, "separation", reflect.ValueOf(&sep).Elem()); flaw != nil {
			return nil, flaw
		}
		if sep.Name == "" {
			return nil, faultAt(m.offset, "the separation has no name").withHint(`Add a line such as name = "apply-or-approve".`)
		}
		// The ISM could not tell 0 from a key left out, and would take it for 1.
		if limit := m.member("max"); limit != nil && sep.Max < 1 {
			return nil, faultAt(limit.offset, "max must be at least 1")
		}
		if flaw := seen.add("separation", sep.Name, m); flaw != nil {
			return nil, flaw
		}
		all = append(all, sep)
	}
	return all, nil
}

// A distinct finds two spellings of one name.
type distinct map[string]*node

func (d distinct) add(noun, name string, n *node) *fault {
	key := names.Key(strings.TrimSpace(name))
	if first := d[key]; first != nil {
		flaw := faultAt(n.offset, "the %s %.60q is already defined", noun, name).
			withHint("Names that differ only in letter case are the same name. Keep one, and spell it alike throughout.")
		flaw.first = first
		return flaw
	}
	d[key] = n
	return nil
}

func (s schema) decodeRecord(n *node, noun string, record reflect.Value) *fault {
	fields := s.fields(record.Type())
	for _, m := range n.members {
		i := slices.IndexFunc(fields, func(f field) bool { return f.key == m.key })
		if i < 0 {
			return unknownField(n, m, noun, fields)
		}
		if flaw := s.decodeField(m, record.FieldByIndex(fields[i].index)); flaw != nil {
			return flaw
		}
	}
	return nil
}

func (s schema) decodeField(n *node, v reflect.Value) (flaw *fault) {
	if holdsPaths(n.key) {
		for i, m := range append([]*node{n}, n.members...) {
			if m.escapes && (n.kind != list || i == 1) {
				return backslashFault(m.offset)
			}
		}
	}
	switch to := v.Addr().Interface().(type) {
	case *bool:
		*to, flaw = n.text == "true", n.expect(boolean)
	case *int:
		var err error
		*to, err = strconv.Atoi(n.text)
		if n.kind != integer || err != nil {
			flaw = faultAt(n.offset, "%s must be a whole number, without quotes", n.key)
		}
	case **string:
		*to, flaw = new(n.text), n.expect(text)
	case **api.When:
		*to = new(api.When)
		**to, flaw = decodeWhen(n)
	case *[]string:
		*to, flaw = decodeList(n)
	case *map[string]string:
		*to, flaw = decodeMap(n, decodeText)
		if flaw == nil && n.key == "titles" {
			flaw = distinctKeys(n, "locale")
		}
	case *map[string]api.Value:
		*to, flaw = decodeMap(n, decodeValue)
	case *map[string]api.When:
		*to, flaw = decodeMap(n, decodeWhen)
		if flaw == nil {
			flaw = distinctKeys(n, "role")
		}
	case **api.Program:
		*to = new(api.Program)
		flaw = n.expect(table)
		if flaw == nil {
			flaw = s.decodeRecord(n, "system", reflect.ValueOf(*to).Elem())
		}
	case *[]api.Function:
		*to, flaw = decodeNamed(s, n, "function", func(path string) api.Function { return api.Function{Path: path} })
	default:
		v.SetString(n.text)
		flaw = n.expect(text)
	}
	return flaw
}

func distinctKeys(n *node, noun string) *fault {
	seen := distinct{}
	for _, m := range n.members {
		if flaw := seen.add(noun, m.key, m); flaw != nil {
			return flaw
		}
	}
	return nil
}

// decodeList never returns nil for an empty list, which in a user clears the key.
func decodeList(n *node) ([]string, *fault) {
	if flaw := n.expect(list); flaw != nil {
		return nil, flaw
	}
	items := make([]string, len(n.members))
	for i, m := range n.members {
		if m.kind != text {
			return nil, faultAt(m.offset, "each member of %s must be text, not %s", n.key, m.kind).withHint("Put it in quotes.")
		}
		items[i] = m.text
	}
	return items, nil
}

func decodeMap[V any](n *node, decode func(*node) (V, *fault)) (map[string]V, *fault) {
	if flaw := n.expect(table); flaw != nil || len(n.members) == 0 {
		return nil, flaw
	}
	values := make(map[string]V, len(n.members))
	for _, m := range n.members {
		var flaw *fault
		values[m.key], flaw = decode(m)
		if flaw != nil {
			return nil, flaw
		}
	}
	return values, nil
}

func decodeText(n *node) (string, *fault) { return n.text, n.expect(text) }

func decodeWhen(n *node) (api.When, *fault) {
	if n.kind == text {
		return api.When(n.text), nil
	}
	return api.When(n.text), n.expect(date)
}

func decodeValue(n *node) (api.Value, *fault) { return api.Value(n.appendJSON(nil)), nil }

// appendJSON spells n as api.Value does, with keys in order.
func (n *node) appendJSON(out []byte) []byte {
	members, brackets := n.members, "[]"
	switch n.kind {
	case boolean, integer, float:
		return append(out, n.text...)
	case text, date, clock:
		return append(out, api.Text(n.text)...)
	case table:
		brackets = "{}"
		members = slices.SortedFunc(slices.Values(members), func(a, b *node) int { return strings.Compare(a.key, b.key) })
	}
	out = append(out, brackets[0])
	for i, m := range members {
		if i > 0 {
			out = append(out, ',')
		}
		if n.kind == table {
			out = append(append(out, api.Text(m.key)...), ':')
		}
		out = m.appendJSON(out)
	}
	return append(out, brackets[1])
}
