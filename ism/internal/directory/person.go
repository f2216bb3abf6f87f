package directory

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// Why the directory bars an account. Each completes "the account is".
const (
	disabled = "disabled in the directory"
	expired  = "expired in the directory"
	// Gone is for an entry that was removed, or has left the base or the filter.
	Gone = "no longer in the directory"
)

// A Person is a user's entry.
type Person struct {
	// ID is "attribute:value", or empty if the server shows none.
	ID, DN                            string
	Name, FullName, Email, Department string
	// Attributes has every mapped attribute, under its name in the ISM.
	Attributes map[string]string
	Disabled   string
	// Roles follow from the groups, and are sorted. They mean nothing if
	// RolesUnknown, which says that the server shows no group at all.
	Roles        []string
	RolesUnknown bool

	memberOf     []string
	primaryGroup string // its objectSid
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

// people returns those who match any of terms.
func (l *connection) people(terms []string) (people []*Person, err error) {
	attributes := slices.AppendSeq([]string{
		l.userAttribute(), "objectClass", "objectGUID", "entryUUID", "nsUniqueId", "displayName", "cn", "mail", "department", "departmentNumber",
		"memberOf", "objectSid", "primaryGroupID", "userAccountControl", "accountExpires", "nsAccountLock", "pwdAccountLockedTime", "shadowExpire",
	}, maps.Values(l.Attributes))
	err = l.searchAny(l.BaseDN, l.userFilter(), terms, attributes, func(e *ldap.Entry) {
		if isPerson(e) {
			people = append(people, l.person(e))
		}
	})
	return people, err
}

// isPerson leaves out what else has a sAMAccountName. A filter cannot: a server
// that does not know one of these classes would match nobody.
func isPerson(e *ldap.Entry) bool {
	return !slices.ContainsFunc(e.GetEqualFoldAttributeValues("objectClass"), func(class string) bool {
		return strings.EqualFold(class, "computer") || strings.EqualFold(class, "group")
	})
}

func (c Client) person(e *ldap.Entry) *Person {
	text := func(attribute string) string {
		return strings.TrimSpace(strings.ToValidUTF8(e.GetEqualFoldAttributeValue(attribute), "\ufffd"))
	}
	p := &Person{
		ID: idOf(e), DN: e.DN, Name: text(c.userAttribute()), FullName: cmp.Or(text("displayName"), text("cn")),
		Email: text("mail"), Department: cmp.Or(text("department"), text("departmentNumber")),
		Attributes: map[string]string{}, Disabled: barred(e, c.Now), memberOf: e.GetEqualFoldAttributeValues("memberOf"),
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

// barred counts only what an administrator decided. A lock-out after wrong passwords
// does not count, or guessing would stop a user's programs.
func barred(e *ldap.Entry, now time.Time) string {
	const (
		accountDisable = 0x2             // in userAccountControl
		lockedForGood  = "000001010000Z" // OpenLDAP's mark for an administrator's lock
		from1601To1970 = 11_644_473_600  // seconds; accountExpires counts tenths of microseconds from 1601
	)
	number := func(attribute string) int64 {
		n, _ := strconv.ParseInt(e.GetEqualFoldAttributeValue(attribute), 10, 64) // absent is zero
		return n
	}
	switch ticks, day := number("accountExpires"), number("shadowExpire"); {
	case number("userAccountControl")&accountDisable != 0,
		strings.EqualFold(e.GetEqualFoldAttributeValue("nsAccountLock"), "true"),
		e.GetEqualFoldAttributeValue("pwdAccountLockedTime") == lockedForGood:
		return disabled
	case ticks > 0 && ticks < math.MaxInt64 && ticks/1e7-from1601To1970 <= now.Unix(),
		day > 0 && day <= now.Unix()/(24*60*60):
		return expired
	}
	return ""
}
