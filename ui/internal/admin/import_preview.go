package ui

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
)

// An importPlan is a request that has been through a dry run.
type importPlan struct {
	request api.UserImportRequest
	notes   []string
	result  api.UserImportResult
}

// preview reads the rows, and has the ISM try them.
func (im *userImport) preview() {
	s, f, order, replaceRoles := im.seat, im.file, im.order, im.replaceRoles && im.file.Has(userfile.Roles)
	if !f.Has(userfile.Name) {
		s.warn("First choose the column that holds the user names, and press Enter on it.")
		return
	}
	withProgress(s, "Checking", f.Rows(), func(ctx context.Context, c api.Client) (plan importPlan, err error) {
		plan.request = api.UserImportRequest{Source: f.Name, ReplaceRoles: replaceRoles, DryRun: true}
		if plan.request.Users, plan.notes, err = f.Users(order); err == nil {
			plan.result, err = api.UserImport.Call(ctx, c, plan.request)
		}
		return plan, err
	}, func(plan importPlan, err error) {
		if q, ok := errors.AsType[*userfile.Question](err); ok {
			im.ask("Dates", "The dates could be read in two ways. Which is right?", q, func(order string) {
				im.order = when.Order(order)
				im.preview()
			})
		} else if err != nil {
			im.showRefusal(err)
		} else {
			im.showPlan(plan)
		}
	})
}

func (im *userImport) showPlan(plan importPlan) {
	s, r := im.seat, plan.result
	facts := []fact{heading("Nothing has changed yet. This import would do the following."), {}}
	if r.Added+r.Updated == 0 {
		facts[0] = heading("This import would change nothing.")
	}
	v := s.view("Preview", append(facts, im.describe(plan)...)...)
	if r.Added+r.Updated > 0 {
		v.keys = append(v.keys, bind("enter", "import", func() {
			s.confirm("Import "+im.file.Name+"?", "It adds "+count(r.Added, "user")+" and updates "+number(r.Updated)+", all at once.",
				"import", func() { im.commit(plan) })
		}))
	}
	if im.file.Has(userfile.Roles) {
		help := map[bool]string{false: "also take away unlisted roles", true: "only add roles"}[im.replaceRoles]
		v.keys = append(v.keys, bind("r", help, func() {
			im.replaceRoles = !im.replaceRoles
			s.close(v)
			im.preview()
		}))
	}
}

func (im *userImport) commit(plan importPlan) {
	s := im.seat
	plan.request.DryRun = false
	withProgress(s, "Importing", len(plan.request.Users), ask(api.UserImport, plan.request), func(r api.UserImportResult, err error) {
		if err != nil {
			im.showRefusal(err)
			return
		}
		plan.result = r
		s.close(im.columns)
		s.view("Imported", append([]fact{{text: "✓ " + im.file.Name + " has been imported.", tone: good}, {}}, im.describe(plan)...)...)
	})
}

func (im *userImport) showRefusal(err error) {
	e := api.AsError(err)
	im.seat.view("Not imported", fact{text: strings.TrimSpace(e.Hint), tone: strong}, fact{}, fact{text: e.Message, tone: bad})
}

func (im *userImport) describe(plan importPlan) []fact {
	r := plan.result
	facts := []fact{
		labelled("Add", count(r.Added, "user")),
		labelled("Update", count(r.Updated, "user")),
		labelled("Unchanged", count(r.Unchanged, "user")),
		labelled("Passwords", only(im.file.Has(userfile.Password), number(r.Passwords)+" taken over")),
		labelled("New roles", several(r.NewRoles)+only(len(r.NewRoles) > 0, " (no grants yet)")),
		labelled("Dates", map[when.Order]string{when.DayFirst: "day first", when.MonthFirst: "month first"}[im.order]),
		labelled("Other roles", only(plan.request.ReplaceRoles, "are taken away, except built-in ones")),
		{},
	}
	for _, text := range slices.Concat(im.file.Notes, plan.notes, each(r.Warnings, userfile.DescribeWarning)) {
		facts = append(facts, fact{text: "! " + text, tone: warning})
	}
	facts = append(facts, fact{})
	for _, c := range r.Changes {
		facts = append(facts, labelled(fmt.Sprint("line ", c.Line), c.Name+only(c.FullName != "", " ("+c.FullName+")")+": "+userfile.DescribeChange(c)))
	}
	if more := r.Added + r.Updated - len(r.Changes); more > 0 {
		facts = append(facts, aside("… and "+count(more, "user")+" more"))
	}
	return facts
}

// A progress covers the screen while the ISM works through an import. The
// spinner in the header keeps it redrawn.
type progress struct {
	doing string
	users int
	began time.Time
}

// withProgress is like await, under a progress bar.
func withProgress[R any](s *seat, doing string, users int, t task[R], then func(R, error)) {
	p := &progress{doing, users, time.Now()}
	s.open(p)
	await(s, t, func(r R, err error) {
		s.close(p)
		then(r, err)
	})
}

func (p *progress) title() string { return p.doing }

// bindings keeps Esc out of the footer: one transaction cannot be left half way.
func (p *progress) bindings() []binding { return []binding{quietly("esc", "wait", func() {})} }

func (p *progress) view(width, height int) picture {
	bar := userfile.Bar(userfile.Progress(p.users, time.Since(p.began)), max(width-8, 1))
	lines := indent(4, []string{p.doing + " " + count(p.users, "user") + "…", "", accent.paint(bar)})
	return picture{lines: append(make([]string, max(height-len(lines), 0)/3), lines...)}
}
