package userfile

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// faultsShown limits the bad rows that one error names.
const faultsShown = 20

// A reading is one pass over a file's rows, under its present mapping.
type reading struct {
	*File
	columns map[Field][]int
	order   when.Order
	// stateColumns hold words such as Suspended, where the other columns that lock hold yes or no.
	stateColumns map[int]bool
	unfitGroups  map[string]bool
}

// Users reads the rows. The notes follow on from the file's own. An error names
// the bad rows, one a line, or is a *Question.
func (f *File) Users(order when.Order) (users []api.ImportedUser, notes []string, err error) {
	rd := reading{File: f, columns: map[Field][]int{}, order: order, stateColumns: map[int]bool{}, unfitGroups: map[string]bool{}}
	for _, c := range f.Columns {
		rd.columns[c.Field] = f.columnsOf(c.Field)
	}
	if len(rd.columns[Name]) == 0 {
		return nil, nil, api.Errorf(api.Invalid, "%s has no column that is known to hold user names", f.Name).
			WithHint("Head that column \"name\", or map it to name.").At("map")
	}
	if c := f.Columns[rd.columns[Name][0]]; c.rank >= 0 && f.Format != formatLDIF && squeeze(c.Header) != "samaccountname" && rd.mostNamesHaveSpaces() {
		return nil, nil, api.Errorf(api.Invalid, "%s: the column %q seems to hold full names, not user names", f.Name, c.Header).
			WithHint("To import it, map the column that they sign in with to name, even if it is this one.").At("map")
	}
	if err := rd.findStateColumns(); err != nil {
		return nil, nil, err
	}
	if order == when.NoOrder {
		if notes, err = rd.chooseDateOrder(); err != nil {
			return nil, nil, err
		}
	}

	users = make([]api.ImportedUser, 0, len(f.rows))
	seen := make(map[string]row, len(f.rows))
	var faults []*api.Error
	var nameless, unfit, repeated []string
	var open []row
	for _, r := range f.rows {
		if f.Format == formatLDIF && rd.best(r, Name) == "" {
			nameless = append(nameless, fmt.Sprint("line ", r.line))
			continue
		}
		if _, fault := names.User(rd.best(r, Name)); fault != nil && f.Format == formatLDIF { // nobody edits such an export by hand
			unfit = append(unfit, fmt.Sprintf("%.40q (line %d)", rd.best(r, Name), r.line))
			continue
		}
		u, fault := rd.user(r)
		first, again := seen[names.Key(u.Name)]
		switch {
		case fault != nil:
			faults = append(faults, f.errorAt(r.line, "%s", fault.Message).WithHint("%s", fault.Hint))
		case again && slices.Equal(first.cells, r.cells):
			repeated = append(repeated, fmt.Sprint("line ", r.line))
		case again:
			faults = append(faults, f.errorAt(r.line, "the user %q is also on line %d", u.Name, first.line))
		default:
			seen[names.Key(u.Name)], users = r, append(users, u)
			if !u.Locked {
				open = append(open, r)
			}
		}
	}
	if nameless != nil {
		notes = append(notes, fmt.Sprintf("Entries with no %s were passed over: %s.", f.Columns[rd.columns[Name][0]].Header, listFirst(nameless)))
	}
	if unfit != nil {
		notes = append(notes, fmt.Sprintf("These entries were passed over, since a user cannot have such a name: %s.", listFirst(unfit)))
	}
	if repeated != nil {
		notes = append(notes, fmt.Sprintf("Rows that repeat an earlier one were passed over: %s.", listFirst(repeated)))
	}
	if faults != nil {
		return nil, nil, joinFaults(faults)
	}
	return users, slices.Concat(notes, rd.groupNotes(), rd.leaverNotes(open)), nil
}

func joinFaults(faults []*api.Error) *api.Error {
	var lines []string
	for _, fault := range faults[:min(len(faults), faultsShown)] {
		lines = append(lines, fault.Message)
	}
	if more := len(faults) - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more bad rows", more))
	}
	return api.Errorf(api.Invalid, "%s", strings.Join(lines, "\n")).
		WithHint("%s", strings.TrimSpace("Nothing was imported. "+faults[0].Hint))
}

func (rd reading) user(r row) (api.ImportedUser, *api.Error) {
	u := api.ImportedUser{
		Line:         r.line,
		FullName:     oneLine(cmp.Or(rd.best(r, FullName), rd.best(r, FirstName)+" "+rd.best(r, LastName))),
		Email:        rd.best(r, Email),
		Department:   oneLine(rd.best(r, Department)),
		PasswordHash: rd.best(r, Password),
	}
	if rd.misaligned(r) {
		return u, api.Errorf(api.Invalid, "there are %d fields, where the header has %d", len(r.cells), len(rd.Columns)).
			WithHint("Give every row every field, and put one that holds the separator in quotation marks.")
	}
	var fault *api.Error
	u.Name, fault = userName(rd.best(r, Name))
	if fault != nil {
		return u, fault
	}
	for i, c := range rd.Columns {
		cell := r.cell(i)
		switch c.Field {
		case Name:
			if u.Email == "" && strings.Contains(cell, "@") && strings.Contains(squeeze(c.Header), "mail") {
				u.Email = u.Name
			}
		case Roles:
			u.Roles, fault = rd.appendRoles(u.Roles, c, cell)
		case Locked, Enabled, AccountControl:
			if cell != "" || rd.Format != formatLDIF {
				var locked bool
				locked, fault = rd.readLocked(i, cell)
				u.Locked = u.Locked || locked
			}
			if cell != "" && c.alsoAttribute {
				u.Attributes = withAttribute(u.Attributes, c, cell)
			}
		case Attribute, FirstName, LastName:
			if cell != "" && !isUnlisted(cell) {
				u.Attributes = withAttribute(u.Attributes, c, cell)
			}
		}
		if fault != nil {
			fault.Reword(api.Phrase{Text: fmt.Sprintf("in the column %q, %s", c.Header, fault.Message)})
			return u, fault
		}
	}
	if i := rd.bestColumn(r, Expires); i >= 0 {
		u.Expires, fault = readExpiry(rd.Columns[i], r.cell(i), rd.order)
	}
	return u, fault
}

// best returns a field's first value, from the best column that has one.
func (rd reading) best(r row, field Field) string {
	i := rd.bestColumn(r, field)
	if i < 0 {
		return ""
	}
	first, _, _ := strings.Cut(r.cell(i), valueBreak)
	return first
}

func (rd reading) bestColumn(r row, field Field) int {
	for _, i := range rd.columns[field] {
		if r.cell(i) != "" {
			return i
		}
	}
	return -1
}

func (rd reading) mostNamesHaveSpaces() bool {
	spaced := 0
	for _, r := range rd.rows {
		if name := rd.best(r, Name); strings.Contains(name, " ") && !strings.Contains(name, "<<") { // a template's placeholder has a message of their own
			spaced++
		}
	}
	return 2*spaced > len(rd.rows)
}

func userName(cell string) (string, *api.Error) {
	name, fault := names.User(cell)
	if fault != nil && strings.Contains(cell, "<<") {
		fault = api.Errorf(api.Invalid, "the user name %q still holds the template's placeholder", cell).
			WithHint("Replace the placeholder with your domain.")
	}
	return name, fault
}

func withAttribute(attributes map[string]api.Value, c Column, cell string) map[string]api.Value {
	if attributes == nil {
		attributes = map[string]api.Value{}
	}
	key := c.Key
	if c.Field == FirstName || c.Field == LastName {
		key = string(c.Field)
	}
	if !strings.Contains(cell, valueBreak) {
		attributes[key] = api.Text(cell)
		return attributes
	}
	list, _ := json.Marshal(strings.Split(cell, valueBreak)) // strings always encode
	attributes[key] = api.ParseValue(string(list))
	return attributes
}
