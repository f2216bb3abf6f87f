package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// An importPlan is a request that has been through a dry run.
type importPlan struct {
	request api.UserImportRequest
	notes   []string
	result  api.UserImportResult
}

// preview reads the rows, and has the ISM try them.
func (im *userImport) preview() {
	s, f, order, replaceRoles := im.session, im.file, im.order, im.replaceRoles && im.file.Has(userfile.Roles)
	if !f.Has(userfile.Name) {
		s.Warn("First choose the column that holds the user names, and press Enter on it.")
		return
	}
	withProgress(s, "Checking", f.Rows(), func(ctx context.Context, c api.Client) (plan importPlan, err error) {
		plan.request = api.UserImportRequest{Source: f.Name, ReplaceRoles: replaceRoles, DryRun: true}
		if plan.request.Users, plan.notes, err = f.Users(order); err == nil {
			plan.result, err = api.UserImport.Call(ctx, c, plan.request)
		}
		return plan, err
	}, func(plan importPlan, err error) {
		switch q, asks := errors.AsType[*userfile.Question](err); {
		case asks && q.About == userfile.AboutState:
			im.ask("States", phrase.Sentence(q.Err.Message), q, func(state string) {
				if err := f.SetState(state); err != nil {
					s.Fail(err)
					return
				}
				im.preview()
			})
		case asks:
			im.ask("Dates", "The dates could be read in two ways. Which is right?", q, func(order string) {
				im.order = when.Order(order)
				im.preview()
			})
		case err != nil:
			im.showRefusal(err)
		default:
			im.showPlan(plan)
		}
	})
}

func (im *userImport) showPlan(plan importPlan) {
	s, r := im.session, plan.result
	blocks := []widget.Block{widget.Heading("Nothing has changed yet. This import would do the following."), {}}
	if r.Added+r.Updated == 0 {
		blocks[0] = widget.Heading("This import would change nothing.")
	}
	v := s.Show("Preview", append(blocks, im.describe(plan)...)...)
	if r.Added+r.Updated > 0 {
		v.Keys = append(v.Keys, widget.Bind("enter", "import", func() {
			s.Confirm("Import "+im.file.Name+"?", "It adds "+phrase.Count(r.Added, "user")+" and updates "+phrase.Number(r.Updated)+", all at once."+
				phrase.If(r.Locked > 0, " It locks "+phrase.Count(r.Locked, "user")+"."),
				"import", func() { im.commit(plan) })
		}))
	}
	if im.file.Has(userfile.Roles) {
		help := map[bool]string{false: "also take away unlisted roles", true: "only add roles"}[im.replaceRoles]
		v.Keys = append(v.Keys, widget.Bind("r", help, func() {
			im.replaceRoles = !im.replaceRoles
			s.Close(v)
			im.preview()
		}))
	}
}

func (im *userImport) commit(plan importPlan) {
	s := im.session
	plan.request.DryRun = false
	withProgress(s, "Importing", len(plan.request.Users), task.Call(api.UserImport, plan.request), func(r api.UserImportResult, err error) {
		if err != nil {
			im.showRefusal(err)
			return
		}
		plan.result = r
		s.Close(im.columns)
		s.Show("Imported", append([]widget.Block{{Text: "✓ " + im.file.Name + " has been imported.", Style: widget.Good}, {}}, im.describe(plan)...)...)
	})
}

func (im *userImport) showRefusal(err error) {
	e := api.AsError(err)
	im.session.Show("Not imported", widget.Block{Text: strings.TrimSpace(e.Hint), Style: widget.Strong}, widget.Block{}, widget.Block{Text: e.Message, Style: widget.Bad})
}

func (im *userImport) describe(plan importPlan) []widget.Block {
	r := plan.result
	blocks := []widget.Block{
		widget.Labelled("Add", phrase.Count(r.Added, "user")),
		widget.Labelled("Update", phrase.Count(r.Updated, "user")),
		widget.Labelled("Unchanged", phrase.Count(r.Unchanged, "user")),
		{Label: "Locked", Text: phrase.If(r.Locked > 0, phrase.Count(r.Locked, "user")+", listed first"), Style: widget.Warning},
		widget.Labelled("Passwords", phrase.If(im.file.Has(userfile.Password), phrase.Number(r.Passwords)+" taken over")),
		widget.Labelled("New roles", phrase.List(r.NewRoles)+phrase.If(len(r.NewRoles) > 0, " (no grants yet)")),
		widget.Labelled("Dates", map[when.Order]string{when.DayFirst: "day first", when.MonthFirst: "month first"}[im.order]),
		widget.Labelled("Other roles", phrase.If(plan.request.ReplaceRoles, "are taken away, except built-in ones")),
		{},
	}
	for _, text := range slices.Concat(im.file.Notes, plan.notes, widget.Map(r.Warnings, userfile.DescribeWarning)) {
		blocks = append(blocks, widget.Block{Text: "! " + text, Style: widget.Warning})
	}
	blocks = append(blocks, widget.Block{})
	for _, c := range r.Changes {
		blocks = append(blocks, widget.Labelled(fmt.Sprint("line ", c.Line), c.Name+phrase.If(c.FullName != "", " ("+c.FullName+")")+": "+userfile.DescribeChange(c)))
	}
	if more := r.Added + r.Updated - len(r.Changes); more > 0 {
		blocks = append(blocks, widget.Note("… and "+phrase.Count(more, "user")+" more"))
	}
	return blocks
}

// An importProgress covers the screen while the ISM works through an import. The
// spinner in the header keeps it redrawn.
type importProgress struct {
	doing string
	users int
	began time.Time
}

// withProgress is like widget.Await, but shows a progress bar.
func withProgress[R any](s *session.Session, doing string, users int, t task.Task[R], then func(R, error)) {
	p := &importProgress{doing, users, time.Now()}
	s.Open(p)
	widget.Await(s.Stack, t, func(r R, err error) {
		s.Close(p)
		then(r, err)
	})
}

func (p *importProgress) Title() string { return p.doing }

// Bindings keeps Esc out of the footer: one transaction cannot be left half way.
func (p *importProgress) Bindings() []widget.Binding {
	return []widget.Binding{widget.BindQuiet("esc", "wait", func() {})}
}

func (p *importProgress) View(width, height int) widget.Picture {
	bar := userfile.Bar(userfile.Progress(p.users, time.Since(p.began)), max(width-8, 1))
	lines := widget.Indent(4, []string{p.doing + " " + phrase.Count(p.users, "user") + "…", "", widget.Accent.Paint(bar)})
	return widget.Picture{Lines: append(make([]string, max(height-len(lines), 0)/3), lines...)}
}
