package directory

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/icp/icp/internal/text/names"
)

// A Person is a user's entry.
type Person struct {
	// ID is "attribute:value", or empty if the server shows none.
	ID, DN                            string
	Name, FullName, Email, Department string
	// Attributes has every mapped attribute, under its name in the ISM.
	Attributes map[string]string
	// Disabled is what the entry shows. See Barred.
	Disabled string
	// Unread are the attributes that bind_dn may not read, under the directory's names.
	Unread []string
	// Roles follow from the groups, and are sorted. They mean nothing if
	// RolesUnknown, which says that the server shows no group at all.
	Roles        []string
	RolesUnknown bool

	entry        *ldap.Entry
	inAD         bool
	bound        bool // the directory has just taken their password
	memberOf     []string
	primaryGroup string // its objectSid
}

// Hides reports whether any of the directory's attributes is among Unread.
func (p *Person) Hides(attributes ...string) bool {
	return slices.ContainsFunc(attributes, func(name string) bool { return slices.Contains(p.Unread, name) })
}

// MayBe reports whether p can be the entry that had that ID.
func (p *Person) MayBe(id string) bool { return p.ID == id || p.ID == "" || id == "" }

func (c Client) userAttribute() string { return cmp.Or(c.UserAttribute, "uid") }

func (c Client) userFilter() string {
	return "(&(" + c.userAttribute() + "=*)" + bracketed(c.UserFilter) + ")"
}

func (l *connection) errNothing() error {
	return fmt.Errorf("%w with %s under %s", ErrNothing, l.userAttribute(), l.BaseDN)
}

func (l *connection) checkShowsUsers() error {
	e, err := l.first(l.BaseDN, ldap.ScopeWholeSubtree, l.userFilter(), noAttributes)
	if e == nil && err == nil {
		return l.errNothing()
	}
	return err
}

func (c Client) personAttributes() []string {
	attributes := slices.AppendSeq([]string{
		c.userAttribute(), "objectClass", "displayName", "cn", "mail", "department", "departmentNumber", "memberOf", "objectSid", "primaryGroupID",
	}, maps.Values(c.Attributes))
	for _, a := range stateAttributes {
		attributes = append(attributes, a.name)
	}
	return append(attributes, idAttributes...)
}

// people returns those who match any of terms.
func (l *connection) people(terms []string) (people []*Person, err error) {
	err = l.searchAny(l.BaseDN, l.userFilter(), terms, l.personAttributes(), func(e *ldap.Entry) {
		if isPerson(e) {
			people = append(people, l.person(e))
		}
	})
	return people, err
}

// isPerson leaves out what else has a sAMAccountName. A filter cannot: a server
// that does not know one of these classes would match nobody.
func isPerson(e *ldap.Entry) bool { return !hasClass(e, "computer", "group") }

func hasClass(e *ldap.Entry, classes ...string) bool {
	return slices.ContainsFunc(e.GetEqualFoldAttributeValues("objectClass"), func(class string) bool { return names.Has(classes, class) })
}

func (c Client) person(e *ldap.Entry) *Person {
	text := func(attribute string) string {
		return strings.TrimSpace(strings.ToValidUTF8(e.GetEqualFoldAttributeValue(attribute), "\ufffd"))
	}
	p := &Person{
		ID: idOf(e), DN: e.DN, Name: text(c.userAttribute()), FullName: cmp.Or(text("displayName"), text("cn")),
		Email: text("mail"), Department: cmp.Or(text("department"), text("departmentNumber")),
		Attributes: map[string]string{}, Disabled: barred(e, c.Now), memberOf: e.GetEqualFoldAttributeValues("memberOf"),
		entry: e, inAD: hasClass(e, "user"),
	}
	for name, from := range c.Attributes {
		p.Attributes[name] = text(from)
	}
	// No group of Active Directory lists those whose primary group it is. Its
	// SID is the user's, with another number in the last four bytes.
	sid := e.GetEqualFoldRawAttributeValue("objectSid")
	if number, err := strconv.ParseUint(text("primaryGroupID"), 10, 32); err == nil && len(sid) >= 12 {
		p.primaryGroup = string(binary.LittleEndian.AppendUint32(slices.Clone(sid[:len(sid)-4]), uint32(number)))
	}
	return p
}

func idOf(e *ldap.Entry) string {
	if guid := e.GetEqualFoldRawAttributeValue("objectGUID"); len(guid) > 0 {
		return "objectGUID:" + hex.EncodeToString(guid)
	}
	for _, attribute := range []string{"entryUUID", "nsUniqueId"} {
		if id := e.GetEqualFoldAttributeValue(attribute); id != "" {
			return attribute + ":" + strings.ToLower(id)
		}
	}
	return ""
}

// idTerm returns the filter for what idOf returned.
func idTerm(id string) string {
	attribute, value, _ := strings.Cut(id, ":")
	if guid, err := hex.DecodeString(value); attribute == "objectGUID" && err == nil {
		value = string(guid)
	}
	return equals(attribute, value)
}
