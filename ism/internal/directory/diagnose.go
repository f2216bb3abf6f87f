package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// findings are the results of a trial.
type findings []api.Finding

func (f *findings) pass(format string, args ...any) {
	*f = append(*f, api.Finding{OK: true, Text: fmt.Sprintf(format, args...)})
}

func (f *findings) warn(format string, args ...any) {
	*f = append(*f, api.Finding{OK: true, Warning: true, Text: fmt.Sprintf(format, args...)})
}

func (f *findings) fail(format string, args ...any) {
	*f = append(*f, api.Finding{Text: fmt.Sprintf(format, args...)})
}

// Test tries each server, and looks a user up if one is named.
func (c Client) Test(ctx context.Context, user string) []api.Finding {
	var found findings
	for _, url := range c.URL.List() {
		l, err := c.connect(ctx, url)
		if err == nil {
			found.pass("%s answers %s, and lets %s search", url, l.protection, cmp.Or(c.BindDN, "anybody"))
			err = l.test(user, &found)
			l.close()
		}
		if err != nil {
			found.fail("%s: %v", url, readableError(err))
		}
		if _, refused := errors.AsType[*BindRefusal](err); refused {
			break
		}
	}
	return found
}

func (l *connection) test(user string, found *findings) error {
	if err := l.follow(false); err != nil {
		return err
	}
	for _, move := range l.moves() {
		found.warn("%s", move)
	}
	if err := l.testUsers(found); err != nil {
		return err
	}
	if err := l.testGroups(found); err != nil || user == "" {
		return err
	}
	return l.testUser(user, found)
}

func (l *connection) testUsers(found *findings) error {
	var people []*Person
	err := l.search(l.BaseDN, l.userFilter(), l.personAttributes(), func(e *ldap.Entry) {
		if isPerson(e) {
			people = append(people, l.person(e))
		}
	})
	atLeast := ""
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded):
		atLeast = " or more"
	case err != nil && !isAbsent(err):
		return err
	}
	if len(people) == 0 {
		return l.errNothing()
	}
	found.pass("users with %s under %s: %d%s", l.userAttribute(), l.BaseDN, len(people), atLeast)
	if err := l.findUnreadOfAll(people, make([]Account, len(people))); err != nil {
		return err
	}
	if unread := Unread(people); unread != "" {
		found.fail("%s", unread)
	} else if !slices.ContainsFunc(people, func(p *Person) bool { return passwordSet(p.entry) != passwordNotNoted }) {
		found.warn("no user shows when their password was set, so a reset there ends no login session here")
	}
	return nil
}

func (l *connection) testGroups(found *findings) error {
	missing, err := l.missingGroups()
	if err != nil {
		return err
	}
	for _, dn := range missing {
		found.fail("there is no group %s, so nobody gets the role %s from it", dn, l.Groups[dn])
	}
	if len(l.Groups) == len(missing) {
		return nil
	}
	found.pass("mapped groups found: %d of %d", len(l.Groups)-len(missing), len(l.Groups))
	const securityEnabled = 1 << 31 // in groupType
	_, err = l.searchDown(func(group *ldap.Entry) {
		if kind := number(group, "groupType"); kind != 0 && kind&securityEnabled == 0 {
			found.warn("%s is a distribution group, whose members get a role: whoever manages that mailing list decides who holds it", group.DN)
		}
	})
	if isOverLimit(err) {
		return nil
	}
	return err
}

func (l *connection) testUser(user string, found *findings) error {
	p, err := l.find(user)
	if refusal, refused := errors.AsType[*Refusal](err); refused {
		found.fail("%s: %s", user, refusal.Reason)
		return nil
	} else if err != nil {
		return err
	}
	if err := cmp.Or(l.giveRoles([]*Person{p}, true), l.findUnread(p)); err != nil {
		return err
	}
	found.pass("%s is %s, whose groups give: %s", p.Name, p.DN, cmp.Or(strings.Join(p.Roles, ", "), "no role"))
	if _, fault := names.User(p.Name); fault != nil {
		found.fail("%s cannot sign in: %v", p.Name, fault)
	}
	if p.Disabled != "" {
		found.fail("%s is %s", p.Name, p.Disabled)
	}
	if unread := Unread([]*Person{p}); unread != "" {
		found.fail("%s", unread)
	}
	const computed, lockOut = "msDS-User-Account-Control-Computed", 0x10
	e, err := l.first(p.DN, ldap.ScopeBaseObject, "(objectClass=*)", computed)
	if e != nil && number(e, computed)&lockOut != 0 {
		found.fail("%s is %s", p.Name, lockedOut)
	}
	return err
}
