package menufile

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/language"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// maxRefusals limits how many rules one error lists.
const maxRefusals = 20

type treeReader struct {
	menu    *Menu
	globals scope
	rules   []rule
}

// A rule is a Rule element with the path that it guards, which is empty for the whole tree.
type rule struct {
	*element
	path string
}

func (r *treeReader) read(root *element) error {
	if err := cmp.Or(root.allow("name", "version"), root.holds("GlobalDeclaration", "ApplicationSystem", "Display", "Rules", "Rule", "rule")); err != nil {
		return err
	}
	if err := r.children(root, ""); err != nil {
		return err
	}
	if len(r.menu.Apps) == 0 {
		return refuse(root.line, "Check that it is the right file.", "the menu has no <Application>")
	}
	return nil
}

// children reads what is inside e, the element of the node at path.
func (r *treeReader) children(e *element, path string) error {
	for _, c := range e.children {
		var err error
		switch c.name {
		case "GlobalDeclaration":
			if err = cmp.Or(c.allow(), c.holds()); err == nil {
				err = parseDeclarations(string(c.text), c.textLine, r.globals)
			}
		case "ApplicationSystem":
			err = cmp.Or(c.allow("name"), c.holds("Application", "Display", "Rules", "Rule", "rule"), r.children(c, ""))
		case "Application", "FunctionGroup", "Function":
			err = r.node(c, path)
		case "Rules":
			err = cmp.Or(c.allow(), c.holds("Rule", "rule"), r.children(c, path))
		case "Rule", "rule":
			err = cmp.Or(c.allow("path", "name"), c.holds())
			if c.attr("path") == "" && (e.name == "Rules" || path == "") {
				err = refuse(c.line, `Add one such as path="/Application/Group".`, "the rule has no path")
			}
			r.rules = append(r.rules, rule{c, strings.Trim(cmp.Or(c.attr("path"), path), "/")})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *treeReader) node(e *element, parent string) error {
	noun, attrs := "function", []string{"name", "href", "target"}
	if e.name == "Application" {
		noun, attrs = "application", attrs[:1]
	}
	if err := cmp.Or(e.allow(attrs...), e.holds("Display", "FunctionGroup", "Function", "Rules", "Rule", "rule")); err != nil {
		return err
	}
	name, fault := names.Plain(noun, e.attr("name"))
	if fault != nil {
		return &textfile.LineError{Line: e.line, Err: fault}
	}
	path := strings.TrimPrefix(parent+"/"+name, "/")
	if first, taken := r.menu.lines[names.Key(path)]; taken {
		return refuse(e.line, "Rename one. Names that differ only in letter case are the same name.", "%s is already defined on line %d", path, first)
	}
	r.menu.lines[names.Key(path)] = e.line
	title, titles, err := r.titles(e)
	if err != nil {
		return err
	}
	if e.attr("target") != "" {
		r.menu.note("The target attributes are left out: they name frames of a web page.")
	}
	if _, below, isFunction := strings.Cut(path, "/"); isFunction {
		app := &r.menu.Apps[len(r.menu.Apps)-1]
		app.Functions = append(app.Functions, api.Function{Path: below, Title: title, Titles: titles, Href: e.attr("href")})
	} else {
		r.menu.Apps = append(r.menu.Apps, api.App{Name: name, Title: title, Titles: titles})
	}
	return r.children(e, path)
}

func (r *treeReader) titles(node *element) (string, map[string]string, error) {
	titles := map[string]string{}
	for _, display := range node.children {
		if display.name != "Display" {
			continue
		}
		if err := cmp.Or(display.allow(), display.holds("DisplayText")); err != nil {
			return "", nil, err
		}
		for _, e := range display.children {
			if err := r.addTitle(titles, e); err != nil {
				return "", nil, err
			}
		}
	}
	title := titles[""]
	delete(titles, "")
	if len(titles) == 0 {
		titles = nil
	}
	return title, titles, nil
}

func (r *treeReader) addTitle(titles map[string]string, e *element) error {
	if err := cmp.Or(e.allow("locale", "type"), e.holds()); err != nil {
		return err
	}
	switch kind := strings.ToLower(e.attr("type")); kind {
	case "image":
		r.menu.note("Titles that are images are left out.")
		return nil
	case "", "text":
	default:
		return refuse(e.line, "The types are text and image.", "a title of the type %.40q has no translation", kind)
	}
	locale := e.attr("locale")
	if locale != "" {
		tag, err := language.Raw.Parse(locale)
		if err != nil {
			return refuse(e.line, "Write one such as en, zh_TW or pt-BR.", "%.40q is not a locale", locale)
		}
		locale = tag.String()
	}
	title := strings.Join(strings.Fields(string(e.text)), " ")
	if first, ok := titles[locale]; ok && first != title {
		return refuse(e.line, "Keep one, or give each its locale.", "there are two titles for one locale: %.40q and %.40q", first, title)
	}
	if title != "" {
		titles[locale] = title
	}
	return nil
}

// attachRules translates every rule, and lists all that it must refuse, so
// that a long file does not take one attempt for each.
func (r *treeReader) attachRules(params *properties) error {
	var whole string
	slots := map[string]*string{"": &whole}
	for i := range r.menu.Apps {
		app := &r.menu.Apps[i]
		slots[names.Key(app.Name)] = &app.Rule
		for j, f := range app.Functions {
			slots[names.Key(app.Name+"/"+f.Path)] = &app.Functions[j].Rule
		}
	}
	var refusals []*api.Error
	for _, each := range r.rules {
		if err := r.attach(each, slots, params); err != nil {
			refusals = append(refusals, inFile(r.menu.name, err))
			if len(refusals) == maxRefusals {
				break
			}
		}
	}
	for i, app := range r.menu.Apps {
		if app.Rule == "" && whole != "" {
			r.menu.Apps[i].Rule, r.menu.rules[names.Key(app.Name)] = whole, r.menu.rules[""]
		}
	}
	switch len(refusals) {
	case 0:
		return nil
	case 1:
		return refusals[0]
	}
	all := api.Errorf(api.Invalid, "these rules have no sure translation:").WithHint("Nothing was imported. Change them, and import again.")
	for _, e := range refusals {
		all.Message += strings.TrimRight("\n"+e.Message+"\n    "+e.Hint, "\n ")
	}
	return all
}

func (r *treeReader) attach(each rule, slots map[string]*string, params *properties) error {
	key := names.Key(each.path)
	slot, ok := slots[key]
	if !ok {
		hint := "A path starts at the application, as in /Application/Group/Function."
		if nearest := names.Nearest(key, slices.Sorted(maps.Keys(r.menu.lines))); nearest != "" {
			hint = fmt.Sprintf("Did you mean /%s?", nearest)
		}
		return refuse(each.line, hint, "the rule is for /%.200s, which is not in the menu", each.path)
	}
	if first, taken := r.menu.rules[key]; taken {
		return refuse(each.line, "Join the two with && or ||.", "/%s already has a rule, on line %d", each.path, first)
	}
	r.menu.rules[key] = each.line
	script, err := parseRule(string(each.text), each.textLine, r.globals)
	if err == nil {
		*slot, err = translate(script, params)
	}
	if e, ok := errors.AsType[*textfile.LineError](err); ok {
		e.Err = fmt.Errorf("in the rule for /%s, %w", each.path, e.Err)
	}
	return err
}
