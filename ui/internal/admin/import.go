package admin

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// A userImport leads from a file, through its columns and a preview, to the result.
type userImport struct {
	session *session.Session
	path    string
	opts    userfile.Options
	order   when.Order
	file    *userfile.File
	// replaceRoles is api.UserImportRequest's.
	replaceRoles bool
	columns      *widget.List[int] // nil until the file has been read
}

func importForm(s *session.Session) *widget.Form {
	path := widget.TextField("file", "File", "").Required().WithHelp("Its path on this machine. Dropping a file on the window types that.")
	im := &userImport{session: s}
	var file *userfile.File
	var question *userfile.Question
	return &widget.Form{
		Stack: s.Stack, Name: "Import", Verb: "Read", Discardable: true, Fields: []*widget.Field{path},
		Intro: []widget.Block{
			widget.Paragraph("Bring users in from CSV, an Excel workbook, JSON, LDIF or an htpasswd file."),
			widget.Note("You will see the columns and a preview before anything changes."),
		},
		Submit: func() task.Job {
			return session.WithFile(path, func(_ context.Context, _ api.Client, name string) (err error) {
				im.path = name
				file, err = userfile.Open(name, userfile.Options{})
				question, _ = errors.AsType[*userfile.Question](err)
				if err != nil && question == nil {
					return api.AsError(err).At("file")
				}
				return nil
			})
		},
		Done: func() {
			if question == nil {
				im.showColumns(file)
				return
			}
			im.ask("Encoding", "The file does not name its code page. Which reads right?", question, func(encoding string) {
				im.opts.Encoding = encoding
				im.reopen()
			})
		},
	}
}

// ask lets the user choose how to read an ambiguous file.
func (im *userImport) ask(title, about string, q *userfile.Question, then func(answer string)) {
	l := &widget.List[userfile.Choice]{
		Stack: im.session.Stack, Name: title, About: about, Noun: "reading", SearchActs: true,
		Columns: []widget.Column{{Width: 50}, {Width: 26}},
		ID:      func(c userfile.Choice) string { return c.Value },
		Cells:   func(c userfile.Choice) []string { return []string{c.Reading, c.Value} },
	}
	l.Actions = []widget.Action[userfile.Choice]{{Keys: "enter", Help: "choose", One: func(c userfile.Choice) {
		im.session.Close(l)
		then(c.Value)
	}}}
	l.SetRows(q.Choices)
	im.session.Open(l)
}

func (im *userImport) reopen() {
	path, opts := im.path, im.opts
	widget.Fetch(im.session.Stack, func(context.Context, api.Client) (*userfile.File, error) { return userfile.Open(path, opts) }, im.showColumns)
}

// showColumns lists a file's columns by number. The first row goes on to the preview.
func (im *userImport) showColumns(f *userfile.File) {
	const onward = -1
	s := im.session
	l := &widget.List[int]{
		Stack: s.Stack, Name: "Import " + f.Name,
		About:   f.Format + phrase.If(f.Sheet != "", ", sheet "+f.Sheet) + ", " + phrase.Count(f.Rows(), "user") + ". Check where each column goes.",
		Columns: []widget.Column{{Title: "Column", Width: 26}, {Title: "Goes to", Width: 24}, {Title: "For example", Width: 26}},
		ID:      strconv.Itoa,
		Cells: func(i int) []string {
			if i == onward {
				return []string{"Go on to the preview →", "", ""}
			}
			return []string{f.Columns[i].Header, describeTarget(f.Columns[i]), f.Columns[i].Sample}
		},
		Style: func(i int) widget.Style {
			switch {
			case i == onward:
				return widget.Accent
			case f.Columns[i].Field == userfile.Ignored:
				return widget.Dim
			}
			return widget.Normal
		},
	}
	l.Actions = []widget.Action[int]{
		{Keys: "enter", Help: "preview", When: func(i int) bool { return i == onward }, One: func(int) { im.preview() }},
		{Keys: "enter", Help: "change", One: im.remap},
		{Keys: "ctrl+s", Help: "preview", Run: im.preview, Quiet: true},
	}
	if len(f.Sheets) > 1 {
		l.Actions = append(l.Actions, widget.Action[int]{Keys: "s", Help: "another sheet", Run: func() {
			s.Pick("Sheet", fixedSource("sheet", widget.Map(f.Sheets, func(name string) widget.Option { return widget.Option{Value: name} })), func(sheet string) {
				im.opts.Sheet = sheet
				im.reopen()
			})
		}})
	}
	rows := []int{onward}
	for i := range f.Columns {
		rows = append(rows, i)
	}
	l.SetRows(rows)
	if im.columns != nil {
		s.Close(im.columns)
	}
	im.file, im.columns, im.order = f, l, when.NoOrder
	s.Open(l)
}

func fixedSource(noun string, options []widget.Option) widget.Source {
	return widget.Source{Noun: noun, Load: func(context.Context, api.Client) ([]widget.Option, error) { return options, nil }}
}

// importFields describes each field for the user who chooses one.
var importFields = []widget.Option{
	{Value: string(userfile.Name), Label: "User name", Note: "what they sign in with"},
	{Value: string(userfile.FullName), Label: "Full name"},
	{Value: string(userfile.FirstName), Label: "First name"},
	{Value: string(userfile.LastName), Label: "Last name"},
	{Value: string(userfile.Email), Label: "E-mail"},
	{Value: string(userfile.Department), Label: "Department"},
	{Value: string(userfile.Roles), Label: "Roles", Note: "those that are missing are added"},
	{Value: string(userfile.Locked), Label: "Locked", Note: "yes locks the account"},
	{Value: string(userfile.Enabled), Label: "Enabled", Note: "no locks the account"},
	{Value: string(userfile.AccountControl), Label: "Account control", Note: "Active Directory's flags"},
	{Value: string(userfile.Expires), Label: "Expires", Note: "the account's last day"},
	{Value: string(userfile.Password), Label: "Password hash", Note: "never shown"},
	{Value: string(userfile.Attribute), Label: "Attribute", Note: "for rules to read"},
	{Value: string(userfile.Ignored), Label: "Left out"},
}

func describeTarget(c userfile.Column) string {
	at := slices.IndexFunc(importFields, func(o widget.Option) bool { return o.Value == string(c.Field) })
	return importFields[at].Label + phrase.If(c.Field == userfile.Attribute, " "+c.Key)
}

func (im *userImport) remap(column int) {
	c := im.file.Columns[column]
	allowed := slices.DeleteFunc(slices.Clone(importFields), func(o widget.Option) bool { return !slices.Contains(c.Fields(), userfile.Field(o.Value)) })
	im.session.Pick(c.Header, fixedSource("field", allowed), func(field string) {
		if err := im.file.Map(column, field); err != nil {
			im.session.Fail(err)
		}
		im.order = when.NoOrder
		im.columns.SetRows(im.columns.Rows())
	})
}
