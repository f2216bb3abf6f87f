package ui

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// A userImport leads from a file, through its columns and a preview, to the result.
type userImport struct {
	seat  *seat
	path  string
	opts  userfile.Options
	order when.Order
	file  *userfile.File
	// replaceRoles is api.UserImportRequest's.
	replaceRoles bool
	columns      *list[int] // nil until the file has been read
}

func importForm(s *seat) *form {
	path := textField("file", "File", "").needed().explained("Its path on this machine. Dropping a file on the window types that.")
	im := &userImport{seat: s}
	var file *userfile.File
	var question *userfile.Question
	return &form{
		seat: s, name: "Import", verb: "Read", casual: true, fields: []*field{path},
		intro: []fact{
			paragraph("Bring users in from CSV, an Excel workbook, LDIF or an htpasswd file."),
			aside("You will see the columns and a preview before anything changes."),
		},
		submit: func() job {
			return withFile(path, func(_ context.Context, _ api.Client, name string) (err error) {
				im.path = name
				file, err = userfile.Open(name, userfile.Options{})
				question, _ = errors.AsType[*userfile.Question](err)
				if err != nil && question == nil {
					return api.AsError(err).At("file")
				}
				return nil
			})
		},
		done: func() {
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

// ask offers the readings of an ambiguous file.
func (im *userImport) ask(title, about string, q *userfile.Question, then func(answer string)) {
	l := &list[userfile.Choice]{
		seat: im.seat, name: title, about: about, noun: "reading", eager: true,
		columns: []column{{"", 56}, {"", 14}},
		id:      func(c userfile.Choice) string { return c.Value },
		cells:   func(c userfile.Choice) []string { return []string{c.Reading, c.Value} },
	}
	l.actions = []action[userfile.Choice]{{keys: "enter", help: "choose", one: func(c userfile.Choice) {
		im.seat.close(l)
		then(c.Value)
	}}}
	l.show(q.Choices)
	im.seat.open(l)
}

func (im *userImport) reopen() {
	path, opts := im.path, im.opts
	fetch(im.seat, func(context.Context, api.Client) (*userfile.File, error) { return userfile.Open(path, opts) }, im.showColumns)
}

// showColumns lists a file's columns by number, after a row that leads on.
func (im *userImport) showColumns(f *userfile.File) {
	const onward = -1
	s := im.seat
	l := &list[int]{
		seat: s, name: "Import " + f.Name,
		about:   f.Format + only(f.Sheet != "", ", sheet "+f.Sheet) + ", " + count(f.Rows(), "user") + ". Check where each column goes.",
		columns: []column{{"Column", 26}, {"Goes to", 24}, {"For example", 26}},
		id:      strconv.Itoa,
		cells: func(i int) []string {
			if i == onward {
				return []string{"Go on to the preview →", "", ""}
			}
			return []string{f.Columns[i].Header, describeTarget(f.Columns[i]), f.Columns[i].Sample}
		},
		tone: func(i int) tone {
			switch {
			case i == onward:
				return accent
			case f.Columns[i].Field == userfile.Ignored:
				return dim
			}
			return normal
		},
	}
	l.actions = []action[int]{
		{keys: "enter", help: "preview", when: func(i int) bool { return i == onward }, one: func(int) { im.preview() }},
		{keys: "enter", help: "change", one: im.remap},
		{keys: "ctrl+s", help: "preview", run: im.preview, quiet: true},
	}
	if len(f.Sheets) > 1 {
		l.actions = append(l.actions, action[int]{keys: "s", help: "another sheet", run: func() {
			s.pick("Sheet", offering("sheet", each(f.Sheets, func(name string) option { return option{value: name} })), func(sheet string) {
				im.opts.Sheet = sheet
				im.reopen()
			})
		}})
	}
	rows := []int{onward}
	for i := range f.Columns {
		rows = append(rows, i)
	}
	l.show(rows)
	if im.columns != nil {
		s.close(im.columns)
	}
	im.file, im.columns, im.order = f, l, when.NoOrder
	s.open(l)
}

func offering(noun string, options []option) source {
	return source{noun: noun, load: func(context.Context, api.Client) ([]option, error) { return options, nil }}
}

// importFields words each field for somebody choosing one.
var importFields = []option{
	{value: string(userfile.Name), label: "User name", note: "what they sign in with"},
	{value: string(userfile.FullName), label: "Full name"},
	{value: string(userfile.FirstName), label: "First name"},
	{value: string(userfile.LastName), label: "Last name"},
	{value: string(userfile.Email), label: "E-mail"},
	{value: string(userfile.Department), label: "Department"},
	{value: string(userfile.Roles), label: "Roles", note: "those that are missing are added"},
	{value: string(userfile.Locked), label: "Locked", note: "yes locks the account"},
	{value: string(userfile.Enabled), label: "Enabled", note: "no locks the account"},
	{value: string(userfile.AccountControl), label: "Account control", note: "Active Directory's flags"},
	{value: string(userfile.Expires), label: "Expires", note: "the account's last day"},
	{value: string(userfile.Password), label: "Password hash", note: "never shown"},
	{value: string(userfile.Attribute), label: "Attribute", note: "for rules to read"},
	{value: string(userfile.Ignored), label: "Left out"},
}

func describeTarget(c userfile.Column) string {
	at := slices.IndexFunc(importFields, func(o option) bool { return o.value == string(c.Field) })
	return importFields[at].label + only(c.Field == userfile.Attribute, " "+c.Key)
}

func (im *userImport) remap(column int) {
	c := im.file.Columns[column]
	allowed := slices.DeleteFunc(slices.Clone(importFields), func(o option) bool { return !slices.Contains(c.Fields(), userfile.Field(o.value)) })
	im.seat.pick(c.Header, offering("field", allowed), func(field string) {
		if err := im.file.Map(column, field); err != nil {
			im.seat.fail(err)
		}
		im.order = when.NoOrder
		im.columns.show(im.columns.all)
	})
}
