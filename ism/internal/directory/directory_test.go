package directory

import (
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func clientOf(s *testenv.SlapdServer) Client {
	return Client{
		Directory: api.Directory{URL: api.URLs(s.TLSURL), CA: s.CAFile, BindDN: testenv.LDAPReader, BaseDN: testenv.LDAPPeople},
		Password:  testenv.LDAPPassword, Now: time.Now(),
	}
}

func TestAPasswordTravelsOnlyToATrustedServer(t *testing.T) {
	t.Parallel()
	s, other := testenv.Slapd(t), testenv.Slapd(t)
	s.AddUser("op1")
	text, err := os.ReadFile(s.CAFile)
	if err != nil {
		t.Fatal(err)
	}
	saved := func(data []byte) string {
		file := filepath.Join(t.TempDir(), "ca.cer")
		if err := os.WriteFile(file, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return file
	}
	block, _ := pem.Decode(text)
	for _, c := range []struct{ url, ca, want string }{
		{s.TLSURL, s.CAFile, "answers over TLS"},
		{s.TLSURL, strings.ReplaceAll(string(text), "\n", "\r\n    "), "answers over TLS"},
		{s.TLSURL, saved(block.Bytes), "answers over TLS"},
		{s.TLSURL, saved(append([]byte("\ufeff"), text...)), "answers over TLS"},
		{s.URL, s.CAFile, "answers over StartTLS"},
		{s.URL, "", "in plain text on loopback"},
		{s.TLSURL, "", "unknown authority"},
		{s.TLSURL, other.CAFile, "unknown authority"},
		{s.URL, other.CAFile, "StartTLS failed"},
		{s.TLSURL, saved([]byte("no")), "holds no certificate"},
	} {
		client := clientOf(s)
		client.URL, client.CA = api.URLs(c.url), c.ca
		first := client.Test(t.Context(), "")[0]
		_, err := client.SignIn(t.Context(), "op1", testenv.LDAPPassword)
		if !strings.Contains(first.Text, c.want) || first.OK != (err == nil) {
			t.Errorf("%s with %.30q: %+v and %v, want %q", c.url, c.ca, first, err, c.want)
		}
	}
	if (Client{}).mayBePlain(&net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}) {
		t.Error("plain text is allowed off loopback")
	}
}

func TestTheNextServerIsAskedAfterAFailureButNotAfterARefusal(t *testing.T) {
	t.Parallel()
	first, second := testenv.Slapd(t), testenv.Slapd(t)
	second.AddUser("op1")
	c := clientOf(first)
	c.URL, c.CA = api.URLs(first.URL+", "+second.URL), ""
	signIn := func() error {
		_, err := c.SignIn(t.Context(), "op1", testenv.LDAPPassword)
		return err
	}
	if err := signIn(); err != nil {
		t.Errorf("with the first empty: %v", err)
	}
	first.Set(first.AddUser("op1"), "userPassword", "another")
	if _, refused := errors.AsType[*Refusal](signIn()); !refused {
		t.Error("the first server's no did not stand")
	}
	c.Answered = new(atomic.Value)
	first.Stop()
	if err := signIn(); err != nil || c.Answered.Load() != second.URL {
		t.Errorf("with the first down: %v, and %v is remembered", err, c.Answered.Load())
	}
	second.Stop()
	if got := fmt.Sprint(signIn()); !strings.Contains(got, first.URL) || !strings.Contains(got, second.URL) {
		t.Errorf("with both down: %s", got)
	}
}

func TestTheTestNamesTheStepThatFails(t *testing.T) {
	t.Parallel()
	s := testenv.Slapd(t)
	operators := s.AddGroup("operators", s.AddUser("op1"))
	for want, spoil := range map[string]func(*Client){
		"no password is stored":          func(c *Client) { c.Password = "" },
		"it answers invalid credentials": func(c *Client) { c.Password = "wrong" },
		"no user at all with sAMAcc":     func(c *Client) { c.UserAttribute = "sAMAccountName" },
		"no user at all with uid":        func(c *Client) { c.BaseDN = "ou=staff," + testenv.LDAPBase },
		"op1: unknown user":              func(c *Client) { c.UserAttribute, c.BaseDN = "sn", testenv.LDAPReader },
		"there is no group cn=ops":       func(c *Client) { c.Groups = map[string]string{testenv.GroupDN("ops"): "operator"} },
		"whose groups give: operator": func(c *Client) {
			c.Groups, c.UserFilter = map[string]string{operators: "operator"}, "objectClass=person"
		},
	} {
		c := clientOf(s)
		spoil(&c)
		if got := fmt.Sprint(c.Test(t.Context(), "op1")); !strings.Contains(got, want) {
			t.Errorf("got %s, want %q", got, want)
		}
	}
}

func TestActiveDirectorysAttributesAndEveryKindOfGroup(t *testing.T) {
	t.Parallel()
	s := testenv.Slapd(t)
	const domain, guid = "\x01\x05\x00\x00\x00\x00\x00\x05\x15\x00\x00\x00(*)\\", "\x00\xff(*)\\0123456789"
	s.AddGroup("by-memberOf")
	dn := s.AddUser("Lead, Shift (A)", "sAMAccountName: lead1", "objectGUID: "+guid, "userAccountControl: 66048", "accountExpires: 9223372036854775807",
		"objectSid: "+domain+"\x51\x04\x00\x00", "primaryGroupID: 513", "memberOf: "+testenv.GroupDN("by-memberOf"))
	s.AddUser("other", "sAMAccountName: other")
	s.Add("cn=lead1,"+testenv.LDAPPeople, "objectClass: group", "sAMAccountName: lead1")
	s.Add(testenv.GroupDN("primary"), "objectClass: group", "objectSid: "+domain+"\x01\x02\x00\x00")
	s.Add(testenv.GroupDN("unique"), "objectClass: groupOfUniqueNames", "uniqueMember: "+dn)
	s.Add(testenv.GroupDN("posix"), "objectClass: posixGroup", "gidNumber: 7", "memberUid: lead1")
	s.AddGroup("above", testenv.GroupDN("primary"))
	s.AddGroup("apart")
	c := clientOf(s)
	c.UserAttribute, c.Groups = "samaccountname", map[string]string{}
	for _, group := range []string{"above", "apart", "by-memberOf", "posix", "unique"} {
		c.Groups[testenv.GroupDN(group)] = group
	}
	p, err := c.SignIn(t.Context(), "LEAD1", testenv.LDAPPassword)
	if err != nil {
		t.Fatal(err)
	}
	survey, err := c.Survey(t.Context(), []Account{{Name: "former name", ID: p.ID}, {Name: "other"}}, false)
	if err != nil {
		t.Fatal(err)
	}
	for _, got := range []*Person{p, survey.People[0]} {
		if got == nil || got.Name != "lead1" || got.Disabled != "" || !strings.HasPrefix(got.ID, "objectGUID:00ff") ||
			!slices.Equal(got.Roles, []string{"above", "by-memberOf", "posix", "unique"}) {
			t.Errorf("got %+v", got)
		}
	}
}

func TestASignInAndASyncAgreeOnAnyTangleOfGroups(t *testing.T) {
	t.Parallel()
	s := testenv.Slapd(t)
	c := clientOf(s)
	c.URL, c.CA, c.Groups = api.URLs(s.URL), "", map[string]string{}
	groups, dns := []string{"a", "b", "c", "d", "e"}, []string{s.AddUser("op1"), s.AddUser("op2")}
	for _, group := range groups {
		dns = append(dns, s.AddGroup(group))
	}
	c.Groups[dns[2]], c.Groups[dns[3]] = "a", "b"
	testenv.Property(t, func(rt *rapid.T) {
		members := map[string][]string{}
		for _, group := range groups {
			list := rapid.SliceOfNDistinct(rapid.SampledFrom(dns), 0, 3, rapid.ID).Draw(rt, group)
			members[testenv.GroupDN(group)] = list
			s.SetMembers(group, list...)
		}
		var want []string
		for _, role := range groups[:2] {
			below := []string{testenv.GroupDN(role)}
			for range groups {
				for _, dn := range below {
					below = append(below, members[dn]...)
				}
			}
			if slices.Contains(below, dns[0]) {
				want = append(want, role)
			}
		}
		p, err := c.SignIn(t.Context(), "op1", testenv.LDAPPassword)
		survey, err2 := c.Survey(t.Context(), []Account{{Name: "op1"}, {Name: "op2"}}, false)
		if err != nil || err2 != nil {
			rt.Fatal(err, err2)
		}
		if !slices.Equal(p.Roles, want) || !slices.Equal(survey.People[0].Roles, want) {
			rt.Fatalf("a sign-in gives %q and a sync %q, want %q", p.Roles, survey.People[0].Roles, want)
		}
	})
}

// No OpenLDAP answers in ranges, so this stands in for Active Directory.
func TestAGroupGivenInRangesIsReadToItsEnd(t *testing.T) {
	answers := map[string]string{"member": "member;range=0-1", "member;range=2-*": "member;Range=2-3", "member;range=4-*": "member;range=4-*"}
	read := func(attributes ...string) (*ldap.Entry, error) {
		return ldap.NewEntry("cn=all", map[string][]string{answers[attributes[0]]: {"cn=a", "cn=b"}}), nil
	}
	if members, err := readMembers(read); len(members) != 6 || err != nil {
		t.Errorf("got %v, %v", members, err)
	}
	answers["member;range=2-*"] = "member;range=0-1"
	if _, err := readMembers(read); err == nil {
		t.Error("a range that does not advance was taken")
	}
}

func TestOnlyADecisionBarsAnAccount(t *testing.T) {
	for attribute, want := range map[string]string{
		"userAccountControl=514": disabled, "userAccountControl=528": "", "nsAccountLock=TRUE": disabled,
		"pwdAccountLockedTime=000001010000Z": disabled, "pwdAccountLockedTime=20260101000000Z": "",
		"accountExpires=0": "", "accountExpires=134116992000000000": expired, "accountExpires=134116992010000000": "",
		"shadowExpire=-1": "", "shadowExpire=20454": expired, "shadowExpire=20455": "",
	} {
		name, value, _ := strings.Cut(attribute, "=")
		if got := barred(ldap.NewEntry("cn=a", map[string][]string{name: {value}}), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)); got != want {
			t.Errorf("%s: got %q, want %q", attribute, got, want)
		}
	}
}

func TestActiveDirectorysReasonsAreToldOnlyWithTheRightPassword(t *testing.T) {
	for data, told := range map[string]bool{"52e": false, "775": false, "52f": false, "532": true, "773": true} {
		err := refusalOf(ldap.NewError(ldap.LDAPResultInvalidCredentials, errors.New("80090308: LdapErr: comment: AcceptSecurityContext error, data "+data+", v4563")))
		if refusal, ok := errors.AsType[*Refusal](err); !ok || refusal.RightPassword != told || strings.HasSuffix(refusal.Reason, "refused the password") != (data == "52e") {
			t.Errorf("data %s: %#v", data, err)
		}
	}
}

func FuzzAnyTextStaysOneValueOfAFilter(f *testing.F) {
	f.Add("op1)(uid=*")
	f.Add("cn=A\\, b+sn=c, DC=x")
	f.Fuzz(func(t *testing.T, text string) {
		_ = Check(api.Directory{URL: api.URLs(text), BaseDN: text})
		dnKey(text)
		filter, err := ldap.CompileFilter(equals("uid", text))
		if err != nil || filter.Tag != ldap.FilterEqualityMatch || filter.Children[1].Data.String() != text {
			t.Errorf("%q became %v, %v", text, filter, err)
		}
	})
}
