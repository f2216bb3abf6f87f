package directory

import (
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

const (
	lockedForGood  = "000001010000Z" // OpenLDAP's mark for an administrator's lock
	from1601To1970 = 11_644_473_600  // seconds; Active Directory counts tenths of microseconds from 1601
)

// A stateAttribute says whether an account may be used, or when its password was set.
type stateAttribute struct {
	name     string
	bars     string // what it can make the account; empty for the time of the password
	sample   string // a value of its syntax
	inAD     bool   // every user of Active Directory has it
	enforced bool   // other servers refuse a bind for it; Active Directory does so for all of its own
}

var stateAttributes = []stateAttribute{
	{name: "accountExpires", bars: expired, sample: "0", inAD: true},
	{name: "pwdLastSet", sample: "0", inAD: true},
	{name: "userAccountControl", bars: disabled, sample: "0", inAD: true},
	{name: "nsAccountLock", bars: disabled, sample: "true", enforced: true},
	{name: "pwdAccountLockedTime", bars: disabled, sample: lockedForGood, enforced: true},
	{name: "shadowExpire", bars: expired, sample: "0"},
	{name: "pwdChangedTime", sample: lockedForGood},   // OpenLDAP with ppolicy
	{name: "pwdUpdateTime", sample: lockedForGood},    // 389 Directory Server
	{name: "krbLastPwdChange", sample: lockedForGood}, // FreeIPA
}

func number(e *ldap.Entry, attribute string) int64 {
	n, _ := strconv.ParseInt(e.GetEqualFoldAttributeValue(attribute), 10, 64) // absent is zero
	return n
}

// barred counts only what an administrator decided. A lock-out after wrong passwords
// does not count, or guessing would stop a user's programs.
func barred(e *ldap.Entry, now time.Time) string {
	const accountDisable = 0x2 // in userAccountControl
	switch ticks, day := number(e, "accountExpires"), number(e, "shadowExpire"); {
	case number(e, "userAccountControl")&accountDisable != 0,
		strings.EqualFold(e.GetEqualFoldAttributeValue("nsAccountLock"), "true"),
		e.GetEqualFoldAttributeValue("pwdAccountLockedTime") == lockedForGood:
		return disabled
	case ticks > 0 && ticks < math.MaxInt64 && ticks/1e7-from1601To1970 <= now.Unix(),
		day > 0 && day <= now.Unix()/(24*60*60):
		return expired
	}
	return ""
}

// Barred says why the directory bars p, or returns "". An account stays as it was while an attribute that could say
// so cannot be read, unless the directory has just let p in and would have minded that attribute.
func (p *Person) Barred(was string) string {
	if p.Disabled == "" && slices.ContainsFunc(stateAttributes, func(a stateAttribute) bool {
		judged := p.bound && (a.enforced || p.inAD)
		return a.bars != "" && (a.bars == was || was == Gone) && p.Hides(a.name) && !judged
	}) {
		return was
	}
	return p.Disabled
}

// What PasswordSet returns in place of a time.
const (
	passwordNotNoted = "not noted"
	passwordToChange = "must be changed"
)

// PasswordSet says when p's password was set, given what it said before, and reports whether that is a change. A time
// never goes back, since one server may lag behind another.
func (p *Person) PasswordSet(was string) (now string, changed bool) {
	now = passwordSet(p.entry)
	before, wasErr := time.Parse(time.RFC3339Nano, was)
	after, err := time.Parse(time.RFC3339Nano, now)
	unread := slices.ContainsFunc(stateAttributes, func(a stateAttribute) bool { return a.bars == "" && p.Hides(a.name) })
	if now == passwordNotNoted && (unread || was != "") || wasErr == nil && err == nil && after.Before(before) {
		return was, false
	}
	return now, was != "" && now != was
}

func passwordSet(e *ldap.Entry) string {
	switch ticks := number(e, "pwdLastSet"); {
	case ticks > 0:
		return time.Unix(ticks/1e7-from1601To1970, ticks%1e7*100).UTC().Format(time.RFC3339Nano)
	case e.GetEqualFoldAttributeValue("pwdLastSet") == "0":
		return passwordToChange
	}
	for _, a := range stateAttributes {
		if t, err := time.Parse("20060102150405Z0700", e.GetEqualFoldAttributeValue(a.name)); a.bars == "" && err == nil {
			return t.UTC().Format(time.RFC3339Nano)
		}
	}
	return passwordNotNoted
}

func (p *Person) shows(attribute string) bool {
	return len(p.entry.GetEqualFoldRawAttributeValues(attribute)) > 0
}

// findUnread tells the attributes that p's entry lacks from those that bind_dn may not read. Active Directory
// does not say which it is, but all its users have some. Other servers tell it when asked to compare one.
func (l *connection) findUnread(p *Person) error {
	samples := map[string]string{}
	for _, a := range stateAttributes {
		if (a.inAD || !p.inAD) && (a.name != "shadowExpire" || hasClass(p.entry, "shadowAccount", "extensibleObject")) {
			samples[a.name] = a.sample
		}
	}
	if !p.inAD {
		for _, name := range slices.AppendSeq([]string{"department", "departmentNumber"}, maps.Values(l.Attributes)) {
			samples[name] = "0"
		}
	}
	p.Unread = nil
	for _, name := range slices.Sorted(maps.Keys(samples)) {
		if p.shows(name) {
			continue
		}
		var err error
		if !p.inAD {
			_, err = l.Compare(p.DN, name, samples[name])
		}
		if err == nil || ldap.IsErrorWithCode(err, ldap.LDAPResultInsufficientAccessRights) {
			p.Unread = append(p.Unread, name)
		} else if !isAnswer(err) {
			return err
		}
	}
	return nil
}

// isAnswer tells a server's verdict on a comparison from a failure to get one.
func isAnswer(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchAttribute, ldap.LDAPResultUndefinedAttributeType, ldap.LDAPResultInappropriateMatching,
		ldap.LDAPResultInvalidAttributeSyntax, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultProtocolError, ldap.LDAPResultNoSuchObject)
}

// findUnreadOfAll asks about the first person, and about each whom an unread attribute would let back in. For the
// others, it takes what is hidden of the first as hidden of them too. People and accounts go in step.
func (l *connection) findUnreadOfAll(people []*Person, accounts []Account) error {
	var first *Person
	for i, p := range people {
		switch {
		case p == nil:
		case first == nil || p.inAD || accounts[i].Barred && p.Disabled == "":
			if err := l.findUnread(p); err != nil {
				return err
			}
			if first == nil {
				first = p
			}
		default:
			p.Unread = slices.DeleteFunc(slices.Clone(first.Unread), p.shows)
		}
	}
	return nil
}

// Unread returns a sentence on the attributes that cannot be read of some of the people, or "" if there are none.
func Unread(people []*Person) string {
	var attributes, whose []string
	for _, p := range people {
		if p != nil && len(p.Unread) > 0 {
			attributes, whose = append(attributes, p.Unread...), append(whose, p.Name)
		}
	}
	if len(whose) == 0 {
		return ""
	}
	slices.Sort(attributes)
	of := slices.Min(whose)
	if len(whose) > 1 {
		of += " and others"
	}
	return "bind_dn cannot read " + strings.Join(slices.Compact(attributes), ", ") + " of " + of +
		", so a change to that in the directory does not arrive here: let bind_dn read it, and use no global catalog"
}
