package userfile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Field is what a column says about a user.
type Field string

// The fields. One column gives the Name. Several may give any other: all count
// for Roles and for locking, and otherwise the best that is not empty.
const (
	Name           Field = "name"
	FullName       Field = "full_name"
	FirstName      Field = "first_name" // with LastName, the full name of those who have none
	LastName       Field = "last_name"
	Email          Field = "email"
	Department     Field = "department"
	Roles          Field = "roles"
	Locked         Field = "locked"
	Enabled        Field = "enabled"
	AccountControl Field = "account_control" // Active Directory's flags
	Expires        Field = "expires"
	Password       Field = "password"
	Attribute      Field = "attribute"
	Ignored        Field = "ignore"
)

// A Column is one column of a table, or one attribute of a directory.
type Column struct {
	Header string `json:"header"`
	Field  Field  `json:"field"`
	// Key names the attribute that the column is, or would be.
	Key string `json:"key,omitempty"`
	// Sample is the first value in the column, unless it may hold secrets.
	Sample string `json:"sample,omitempty"`

	secret, unnamed bool
	groups          bool // its header names another system's groups
	alsoAttribute   bool // it locks, but rules may read it too, as they would an employment status
	rank            int  // among the columns of its field; the lowest is best
}

// Target says where the column goes, as Options.Map would.
func (c Column) Target() string {
	if c.Field == Attribute {
		return "attribute:" + c.Key
	}
	return string(c.Field)
}

// Fields lists those to which the column can be mapped.
func (c Column) Fields() []Field {
	if c.secret {
		return []Field{Password, Ignored}
	}
	return []Field{
		Name, FullName, FirstName, LastName, Email, Department, Roles,
		Locked, Enabled, AccountControl, Expires, Password, Attribute, Ignored,
	}
}

// recognise maps every column by its header and, where that is not enough, its values.
func (f *File) recognise() {
	for i := range f.Columns {
		c := &f.Columns[i]
		c.Field, c.rank = recognised(c.Header)
		hashes := f.anyCell(i, looksHashed)
		c.secret = hashes || c.Field == Password || c.Field == Attribute && namesSecret(c.Header)
		switch {
		case hashes && c.Field != Password && !namesSecret(c.Header):
			c.Field, c.rank = Password, maxColumns
		case c.secret && c.Field != Password, c.unnamed:
			c.Field = Ignored
		case c.Field == Attribute:
			c.Field = cmp.Or(f.lockingField(i), Attribute)
			label, _ := splitHeader(c.Header)
			c.alsoAttribute = c.Field != Attribute && !isWordOf("status accountstatus userstatus state", squeeze(label))
		}
		c.groups = headerIs(c.Header, func(label string) bool { return isWordOf(groupHeaders, label) })
		if !c.secret {
			c.Key = f.freeKey(i)
		}
	}
	for i := range f.Columns {
		at := slices.IndexFunc(f.rows, func(r row) bool { return r.cell(i) != "" && !f.misaligned(r) })
		if at >= 0 && !f.Columns[i].secret {
			f.Columns[i].Sample = strings.ReplaceAll(f.rows[at].cell(i), valueBreak, "; ")
		}
	}
	if i := f.nameColumn(); i >= 0 {
		f.setName(i)
	}
}

// nameColumn returns the column that people sign in with, or -1.
func (f *File) nameColumn() int {
	if candidates := f.columnsOf(Name); len(candidates) > 0 {
		return candidates[0]
	}
	// Google knows its users by their addresses alone.
	for _, header := range []string{"name", "Email Address [Required]", "primaryEmail"} {
		if i := f.find(header); i >= 0 && f.Format != formatLDIF && !f.Columns[i].secret {
			return i
		}
	}
	return -1
}

// misaligned reports whether a row's cells may stand under the wrong columns. People
// leave off empty cells at the end, but where there are passwords that cannot be
// allowed, since one might then be taken for something else.
func (f *File) misaligned(r row) bool {
	if f.Format != formatCSV || len(r.cells) == len(f.Columns) {
		return false
	}
	if len(r.cells) > len(f.Columns) {
		return filledWidth(r.cells) > len(f.Columns)
	}
	return slices.ContainsFunc(f.Columns, func(c Column) bool { return c.secret })
}

func (f *File) anyCell(column int, is func(string) bool) bool {
	return slices.ContainsFunc(f.rows, func(r row) bool { return is(r.cell(column)) })
}

// freeKey returns an attribute name for a column that no earlier one has, and
// that rules can read.
func (f *File) freeKey(column int) string {
	base := attributeKey(f.Columns[column].Header)
	if base == "" || base[0] <= '9' || isWordOf("name full_name email department roles id", base) {
		base = strings.TrimSuffix("column_"+base, "_")
	}
	key := base
	for n := 2; slices.ContainsFunc(f.Columns[:column], func(c Column) bool { return c.Key == key }); n++ {
		key = base + "_" + strconv.Itoa(n)
	}
	return key
}

// Has reports whether any column is mapped to field.
func (f *File) Has(field Field) bool { return f.columnsOf(field) != nil }

// columnsOf returns the columns mapped to a field, the best first.
func (f *File) columnsOf(field Field) []int {
	var found []int
	for i, c := range f.Columns {
		if c.Field == field {
			found = append(found, i)
		}
	}
	slices.SortStableFunc(found, func(a, b int) int { return cmp.Compare(f.Columns[a].rank, f.Columns[b].rank) })
	return found
}

// setName makes a column the only one that names users.
func (f *File) setName(column int) {
	for _, i := range f.columnsOf(Name) {
		c := &f.Columns[i]
		c.Field, c.rank = recognised(c.Header)
		if c.Field == Name {
			c.Field = Attribute
		}
	}
	f.Columns[column].Field = Name
}

// find returns the column with a header or number, or -1.
func (f *File) find(column string) int {
	for _, same := range []func(header string) bool{
		func(header string) bool { return names.Same(header, column) },
		func(header string) bool {
			label, property := splitHeader(header)
			return squeeze(column) != "" && (squeeze(label) == squeeze(column) || squeeze(property) == squeeze(column))
		},
	} {
		if i := slices.IndexFunc(f.Columns, func(c Column) bool { return same(c.Header) }); i >= 0 {
			return i
		}
	}
	if n, err := strconv.Atoi(column); err == nil && n >= 1 && n <= len(f.Columns) {
		return n - 1
	}
	return -1
}

// Map sends a column to a field, or to "attribute:KEY".
func (f *File) Map(column int, target string) error {
	c := &f.Columns[column]
	word, key, _ := strings.Cut(target, ":")
	field := Field(strings.Join(words(word), "_"))
	if all := (Column{}).Fields(); !slices.Contains(all, field) || key != "" && field != Attribute {
		list := make([]string, len(all))
		for i, field := range all {
			list[i] = string(field)
		}
		return api.Errorf(api.Invalid, "%q is not a field of a user", target).
			WithHint("Use attribute:KEY or one of %s.", strings.Join(list, ", "))
	}
	if !slices.Contains(c.Fields(), field) {
		return api.Errorf(api.Invalid, "the column %q may hold passwords, so it cannot be mapped to %s", c.Header, field).
			WithHint("If it holds none, give it another name in the file.")
	}
	switch field {
	case Name:
		f.setName(column)
	case Password:
		c.secret, c.Sample = true, ""
	}
	c.Field, c.Key, c.rank, c.alsoAttribute = field, cmp.Or(strings.TrimSpace(key), c.Key), -1, false
	return nil
}

func (f *File) override(text string) error {
	column, target := cutOverride(text)
	if column == "" || target == "" {
		return api.Errorf(api.Invalid, "the mapping %q is not COLUMN=FIELD", text).WithHint(`Write it like "Staff No=name".`)
	}
	i := f.find(column)
	if i >= 0 {
		return f.Map(i, target)
	}
	err := api.Errorf(api.Invalid, "%s has no column %q", f.Name, column)
	headers := make([]string, len(f.Columns))
	for i, c := range f.Columns {
		headers[i] = c.Header
	}
	if f.find(target) >= 0 && slices.Contains((Column{}).Fields(), Field(column)) {
		return err.WithHint("The column comes first: %q.", target+"="+column)
	}
	if near := names.Nearest(column, headers); near != "" {
		return err.WithHint("Did you mean %q?", near)
	}
	return err.WithHint("Give a column's name as the file has it, or its number from 1 to %d.", len(headers))
}

func cutOverride(text string) (column, target string) {
	at := strings.LastIndexByte(text, '=')
	if at < 0 {
		return "", ""
	}
	return strings.TrimSpace(text[:at]), strings.TrimSpace(text[at+1:])
}
