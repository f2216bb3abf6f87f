package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/icp/icp/ism/api"
)

// Test tries each server, and looks a user up if one is named.
func (c Client) Test(ctx context.Context, user string) (findings []api.Finding) {
	for _, url := range c.URL.List() {
		found := func(ok bool, format string, args ...any) {
			findings = append(findings, api.Finding{OK: ok, Text: fmt.Sprintf(format, args...)})
		}
		l, err := c.connect(ctx, url)
		if err == nil {
			found(true, "%s answers %s, and lets %s search", url, l.protection, cmp.Or(c.BindDN, "anybody"))
			err = l.test(user, found)
			l.close()
		}
		if err != nil {
			found(false, "%s: %v", url, readableError(err))
		}
	}
	return findings
}

func (l *connection) test(user string, found func(ok bool, format string, args ...any)) error {
	users, atLeast := 0, ""
	err := l.search(l.BaseDN, l.userFilter(), []string{"objectClass"}, func(e *ldap.Entry) {
		if isPerson(e) {
			users++
		}
	})
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded):
		atLeast = " or more"
	case err != nil && !isAbsent(err):
		return err
	}
	if users == 0 {
		return l.errNothing()
	}
	found(true, "users with %s under %s: %d%s", l.userAttribute(), l.BaseDN, users, atLeast)
	missing, err := l.missingGroups()
	if err != nil {
		return err
	}
	for _, dn := range missing {
		found(false, "there is no group %s, so nobody gets the role %s from it", dn, l.Groups[dn])
	}
	if n := len(l.Groups) - len(missing); n > 0 {
		found(true, "mapped groups found: %d of %d", n, len(l.Groups))
	}
	if user == "" {
		return nil
	}
	p, err := l.find(user)
	if refusal, refused := errors.AsType[*Refusal](err); refused {
		found(false, "%s: %s", user, refusal.Reason)
		return nil
	} else if err != nil {
		return err
	}
	if err := l.giveRoles([]*Person{p}, true); err != nil {
		return err
	}
	found(true, "%s is %s, whose groups give: %s", p.Name, p.DN, cmp.Or(strings.Join(p.Roles, ", "), "no role"))
	if p.Disabled != "" {
		found(false, "%s is %s", p.Name, p.Disabled)
	}
	return nil
}
