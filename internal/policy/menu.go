package policy

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/language"

	"github.com/icp/icp/ism/api"
)

// Menu returns the nodes that the subject may use and that are not hidden,
// with their ancestors.
func (s *Subject) Menu(facts Facts, locale string) []api.MenuItem {
	items := []api.MenuItem{}
	if s.isBarred() {
		return items
	}
	titles := newTitlePicker(locale)
	holds := map[*Node]bool{nil: true} // by the node that has the rule
	var shown []*Node                  // the ancestors of the last item, and itself
	var show func(n *Node)
	show = func(n *Node) {
		if i := slices.Index(shown, n); i >= 0 || n == nil {
			shown = shown[:i+1]
			return
		}
		show(n.parent)
		shown, items = append(shown, n), append(items, titles.item(n))
	}
	for _, n := range s.Permissions() {
		if n.Hidden {
			continue
		}
		if _, known := holds[n.ruled]; !known {
			holds[n.ruled], _ = n.ruled.rule.eval(s.inputs(facts, n.params))
		}
		if holds[n.ruled] {
			show(n)
			items[len(items)-1].Launchable = n.Launchable()
		}
	}
	return items
}

// Items describes nodes, whoever may use them.
func Items(nodes []*Node, locale string) []api.MenuItem {
	titles := newTitlePicker(locale)
	items := make([]api.MenuItem, len(nodes))
	for i, n := range nodes {
		items[i] = titles.item(n)
		items[i].Launchable = n.Launchable()
	}
	return items
}

// A titlePicker picks titles for one reader.
type titlePicker struct {
	reader language.Tag
	fits   map[string]int // by a title's locale
}

func newTitlePicker(locale string) titlePicker {
	reader, _ := parseLocale(locale) // "C" and the like get the plain titles
	return titlePicker{reader, map[string]int{}}
}

// parseLocale also reads the POSIX form, such as zh_TW.UTF-8.
func parseLocale(locale string) (language.Tag, error) {
	if i := strings.IndexAny(locale, ".@"); i >= 0 {
		locale = locale[:i]
	}
	return language.Parse(locale)
}

func (t titlePicker) item(n *Node) api.MenuItem {
	app := n.App
	title, titles, description := app.Title, app.Titles, app.Description
	if f := n.Function; f != nil {
		title, titles, description = f.Title, f.Titles, f.Description
	}
	best, bestFit := "", 0
	for locale := range titles {
		if fit := t.fit(locale); fit > bestFit || fit == bestFit && locale < best {
			best, bestFit = locale, fit
		}
	}
	item := api.MenuItem{Path: n.Path, Title: cmp.Or(titles[best], title, path.Base(n.Path)), Description: description, Essential: app.Essential}
	if app.Name != api.BuiltInApp {
		item.Mode, item.FullScreen, item.Safeguards = cmp.Or(app.Mode, api.Terminal), app.FullScreen, n.Safeguards()
	}
	return item
}

// fit ranks a title's locale for the reader: their own, then their language in
// their script (with no region before another region), then the bare language.
// Zero is no use to them.
func (t titlePicker) fit(locale string) int {
	fit, known := t.fits[locale]
	if known || t.reader.IsRoot() {
		return fit
	}
	tag, _ := parseLocale(locale)
	readerBase, _ := t.reader.Base()
	readerScript, _ := t.reader.Script()
	base, _, region := tag.Raw()
	script, _ := tag.Script()
	regional := region != language.Region{}
	switch {
	case tag == t.reader:
		fit = 4
	case base != readerBase:
	case script == readerScript && !regional:
		fit = 3
	case script == readerScript:
		fit = 2
	case tag.String() == base.String():
		fit = 1
	}
	t.fits[locale] = fit
	return fit
}

// Paths returns the paths of nodes.
func Paths(nodes []*Node) []string {
	list := make([]string, len(nodes))
	for i, n := range nodes {
		list[i] = n.Path
	}
	return list
}
