package directory

import (
	"net"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

func FuzzAServerIsAHostAndAPort(f *testing.F) {
	f.Add("ldaps://dc1.plant.example")
	f.Add("ldap://[::1]:3268/")
	f.Fuzz(func(t *testing.T, typed string) {
		if s, err := parseURL(typed); err == nil {
			if host, port, err := net.SplitHostPort(s.address); err != nil || host != s.host || port == "" {
				t.Errorf("%q became %+v (%v)", typed, s, err)
			}
		}
	})
}

func FuzzARepeatedRangeOfMembersComesToAnEnd(f *testing.F) {
	f.Add("member;range=0-1499", "cn=op1,dc=plant")
	f.Add("memberUid;Range=1500-*", "op1")
	f.Fuzz(func(t *testing.T, attribute, value string) {
		asked := 0
		_, _ = readMembers(func(...string) (*ldap.Entry, error) {
			asked++
			if asked > 2 {
				t.Fatalf("%q is asked for again and again", attribute)
			}
			return ldap.NewEntry("cn=group", map[string][]string{attribute: {value}}), nil
		})
	})
}
