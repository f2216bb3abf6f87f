// Package menufile translates an XML menu tree, its JavaScript rules and its
// Java properties file into a policy. What has no sure translation is refused
// with its line, never guessed: a wrong guess would be a wrong permission.
// Of this project, it may import ism/api and internal/text.
package menufile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// MaxSize limits a menu or properties file, in bytes.
const MaxSize = 8 << 20

// everyone is granted the tree: in a menu file only rules keep people out.
const everyone = "everyone"

// A Source is a file as it was saved.
type Source struct {
	Name string
	Data []byte
	// Encoding is for a file that neither declares one nor is Unicode.
	Encoding string
}

// A Menu is a translated menu file.
type Menu struct {
	Apps   []api.App
	Params map[string]api.Value
	// Notes say what was left out, or read in a way that deserves a look.
	Notes []string

	name  string
	lines map[string]int // of each node, by the key of its path
	rules map[string]int // of each node's rule, likewise
}

// Parse translates a menu file. Without a properties file, params is the zero Source.
func Parse(menu, params Source) (*Menu, error) {
	m := &Menu{name: menu.Name, lines: map[string]int{}, rules: map[string]int{}}
	root, err := parseXML(menu)
	if err != nil {
		return nil, inFile(menu.Name, err)
	}
	properties, err := parseProperties(params, m.note)
	if err != nil {
		return nil, inFile(params.Name, err)
	}
	tree := treeReader{menu: m, globals: scope{}}
	if err := tree.read(root); err != nil {
		return nil, inFile(menu.Name, err)
	}
	if err := tree.attachRules(properties); err != nil {
		return nil, err
	}
	m.Params = properties.values()
	return m, nil
}

func (m *Menu) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(m.Notes, note) {
		m.Notes = append(m.Notes, note)
	}
}

// Request returns what applies the menu. Present are those of its applications
// that the plant has already: they keep whatever a menu file cannot say.
func (m *Menu) Request(present []api.App) api.ApplyRequest {
	req := api.ApplyRequest{Policy: api.Policy{Params: m.Params}}
	for _, app := range m.Apps {
		paths := []string{app.Name + "/*"}
		if i := slices.IndexFunc(present, func(p api.App) bool { return names.Same(p.Name, app.Name) }); i >= 0 {
			merged := merge(present[i], app)
			if len(merged.Functions) > len(app.Functions) {
				// The file says nothing about the hidden functions that were kept.
				paths = []string{app.Name}
				for _, f := range app.Functions {
					paths = append(paths, app.Name+"/"+f.Path)
				}
			}
			app = merged
		}
		req.Policy.Apps = append(req.Policy.Apps, app)
		for _, path := range paths {
			req.Grants = append(req.Grants, api.Grant{Role: everyone, Path: path})
		}
	}
	return req
}

func merge(present, imported api.App) api.App {
	app := present
	app.ID, app.Order, app.Functions = "", 0, nil
	app.Title, app.Titles, app.Rule = imported.Title, imported.Titles, imported.Rule
	unnamed := map[string]api.Function{}
	for _, f := range present.Functions {
		unnamed[names.Key(f.Path)] = f
	}
	for _, f := range imported.Functions {
		kept := unnamed[names.Key(f.Path)]
		delete(unnamed, names.Key(f.Path))
		kept.Path, kept.Title, kept.Titles, kept.Href, kept.Rule = f.Path, f.Title, f.Titles, f.Href, f.Rule
		app.Functions = append(app.Functions, kept)
	}

	// A hidden function stays, and so do the groups whose rules guard it.
	stays := map[string]bool{}
	for path, f := range unnamed {
		for ; f.Hidden && path != ""; path = path[:max(strings.LastIndexByte(path, '/'), 0)] {
			stays[path] = true
		}
	}
	for _, f := range present.Functions {
		if _, ok := unnamed[names.Key(f.Path)]; ok && stays[names.Key(f.Path)] {
			app.Functions = append(app.Functions, f)
		}
	}
	return app
}

// Locate puts the menu file's name and line in front of the ISM's objection to
// one of its nodes. Any other error is returned as it is.
func (m *Menu) Locate(err error) error {
	e, ok := errors.AsType[*api.Error](err)
	if !ok || len(e.Field) < 2 || e.Field[0] != "apps" {
		return err
	}
	path, rest := e.Field[1], e.Field[2:]
	if len(rest) > 1 && rest[0] == "functions" {
		path, rest = path+"/"+rest[1], rest[2:]
	}
	lines := m.lines
	if len(rest) > 0 && rest[0] == "rule" {
		lines = m.rules
	}
	line, ok := lines[names.Key(path)]
	if !ok {
		return err
	}
	return inFile(m.name, &textfile.LineError{Line: line, Err: err})
}

func refuse(line int, hint, format string, args ...any) error {
	e := api.Errorf(api.Invalid, format, args...)
	e.Hint = hint
	return &textfile.LineError{Line: line, Err: e}
}

func inFile(name string, err error) *api.Error { return api.AsError(textfile.In(name, err)) }
