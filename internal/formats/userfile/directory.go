package userfile

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/icp/icp/internal/text/names"
)

// A directory gathers the people and groups of an LDIF file, which may come in any order.
type directory struct {
	file    *File
	size    tally
	columns map[string]int // by attribute, in lower case
	people  [][]string     // for each row, the handles by which groups can name it
	// Handles are DNs, "uid NAME", "gid NUMBER", and "sid " with a whole SID or its last number.
	memberOf map[string][]string // a handle's groups, by DN
	groups   map[string]string   // a group's name, by DN
	dns      map[string]string   // dnKey's memory
	hasSIDs  bool                // some group has one
}

// groupsColumn stands for all the ways in which a directory records membership.
const groupsColumn = "groups"

func (f *File) parseLDIF(text string) error {
	f.Format = formatLDIF
	d := directory{
		file: f, columns: map[string]int{},
		memberOf: map[string][]string{}, groups: map[string]string{}, dns: map[string]string{},
	}
	err := f.eachEntry(text, func(e *entry) error {
		switch kindOf(e) {
		case person:
			return d.addPerson(e)
		case group:
			d.addGroup(e)
		}
		return nil
	})
	if err != nil || len(d.groups) == 0 {
		return err
	}
	return d.addGroupsColumn()
}

type kind int

const (
	other kind = iota
	person
	group
)

func kindOfClasses(classes iter.Seq[string]) kind {
	k := other
	for class := range classes {
		class = strings.ToLower(class)
		switch {
		case isWordOf("computer contact", class): // both are also persons to Active Directory
			return other
		case strings.HasSuffix(class, "person") || isWordOf("user account posixaccount", class):
			k = person
		case k == other && (strings.HasPrefix(class, "groupof") || isWordOf("group posixgroup", class)):
			k = group
		}
	}
	return k
}

func kindOf(e *entry) kind {
	switch { // an export of chosen attributes may have no classes
	case e.first("objectclass") != "":
		return kindOfClasses(e.all("objectclass"))
	case cmp.Or(e.first("member"), e.first("uniquemember"), e.first("memberuid"), e.first("grouptype")) != "":
		return group
	case e.first("uid") != "", e.first("samaccountname") != "" && !strings.HasSuffix(e.first("samaccountname"), "$"):
		return person
	}
	return other
}

func (d *directory) addPerson(e *entry) error {
	r := row{line: e.line, cells: make([]string, len(d.columns))}
	values := map[int][]string{}
	for _, v := range e.values {
		if v.key != "memberof" && v.key != "objectclass" {
			i := d.column(v.key, v.name)
			values[i] = append(values[i], v.text)
		}
	}
	r.cells = append(r.cells, make([]string, len(d.columns)-len(r.cells))...)
	for i, texts := range values {
		r.cells[i] = strings.Join(texts, valueBreak)
	}
	d.file.rows = append(d.file.rows, r)
	d.people = append(d.people, []string{d.join(e), "uid " + e.first("uid"), "gid " + e.first("gidnumber"), "sid " + primaryGroup(e)})
	return d.size.count(d.file, r)
}

// primaryGroup returns the SID of a person's primary group in Active Directory, which does not list them. It is their
// own SID with another last number. Without their own, it returns that number.
func primaryGroup(e *entry) string {
	own, number := e.first("objectsid"), e.first("primarygroupid")
	if number == "" {
		return ""
	}
	return own[:strings.LastIndexByte(own, '-')+1] + number
}

func (d *directory) column(key, header string) int {
	i, ok := d.columns[key]
	if !ok {
		i, d.columns[key] = len(d.columns), len(d.columns)
		d.file.Columns = append(d.file.Columns, Column{Header: header})
	}
	return i
}

func (d *directory) addGroup(e *entry) {
	dn := d.join(e)
	d.groups[dn] = cmp.Or(commonName(e.dn), e.first("cn"))
	for _, v := range e.values {
		var handle string
		switch v.key {
		case "member":
			handle = d.dnKey(v.text)
		case "uniquemember":
			member, _, _ := strings.Cut(v.text, "#'") // an optional bit string follows the DN
			handle = d.dnKey(member)
		case "memberuid":
			handle = "uid " + v.text
		case "gidnumber":
			handle = "gid " + v.text
		case "objectsid":
			handle, d.hasSIDs = "sid "+v.text, true
			short := "sid " + v.text[strings.LastIndexByte(v.text, '-')+1:]
			d.memberOf[short] = append(d.memberOf[short], dn)
		default:
			continue
		}
		d.memberOf[handle] = append(d.memberOf[handle], dn)
	}
}

// join records the groups that an entry itself lists, and returns its DN's key.
func (d *directory) join(e *entry) string {
	dn := d.dnKey(e.dn)
	for groupDN := range e.all("memberof") {
		key := d.dnKey(groupDN)
		d.memberOf[dn] = append(d.memberOf[dn], key)
		if _, ok := d.groups[key]; !ok {
			d.groups[key] = cmp.Or(commonName(groupDN), groupDN)
		}
	}
	return dn
}

func (d *directory) addGroupsColumn() error {
	f := d.file
	column := d.column("(groups)", groupsColumn)
	d.checkGroups()
	if _, hasPrimary := d.columns["primarygroupid"]; hasPrimary && !d.hasSIDs {
		f.note("Primary groups give no role, because the groups in the file have no objectSid. Export that too.")
	}
	memberships := 0
	for i, handles := range d.people {
		var roles []string
		seen := map[string]bool{}
		for queue := handles; len(queue) > 0; queue = queue[1:] { // through nested groups, and their cycles
			for _, dn := range d.memberOf[queue[0]] {
				memberships++
				if !seen[dn] {
					seen[dn], queue = true, append(queue, dn)
					roles = append(roles, d.groups[dn])
				}
			}
		}
		r := &f.rows[i]
		if memberships > maxCells {
			return f.errorAt(r.line, "there are more than %d group memberships", maxCells).WithHint("Export fewer groups.")
		}
		r.cells = append(r.cells, make([]string, column+1-len(r.cells))...)
		r.cells[column] = strings.Trim(strings.Join(roles, valueBreak), valueBreak)
	}
	return nil
}

// checkGroups notes the groups that do not each make one role. It would be unsafe
// to correct a name, which might then be that of a role with rights.
func (d *directory) checkGroups() {
	var unfit, shared []string
	count := map[string]int{}
	for _, dn := range slices.Sorted(maps.Keys(d.groups)) {
		name := d.groups[dn]
		if _, err := names.Plain("role", name); err != nil {
			unfit, d.groups[dn] = append(unfit, name), ""
			continue
		}
		count[names.Key(name)]++
		if count[names.Key(name)] == 2 {
			shared = append(shared, name)
		}
	}
	if unfit != nil {
		d.file.note("%s", unfitGroupsNote(unfit))
	}
	if shared != nil {
		d.file.note("Several groups have each of these names, and become one role: %s.", listFirst(shared))
	}
}

// dnKey returns the form in which DNs compare.
func (d *directory) dnKey(dn string) string {
	key, ok := d.dns[dn]
	if !ok {
		key = dn
		if parsed, err := ldap.ParseDN(dn); err == nil {
			key = parsed.String()
		}
		key = "dn " + names.Key(key)
		d.dns[dn] = key
	}
	return key
}

// commonName returns the value with which a DN starts, or "" if it is no DN.
func commonName(dn string) string {
	parsed, err := ldap.ParseDN(dn)
	if err != nil || len(parsed.RDNs) == 0 || len(parsed.RDNs[0].Attributes) == 0 {
		return ""
	}
	return parsed.RDNs[0].Attributes[0].Value
}
