package userfile

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/when"
)

const nestedGroups = `version: 1
# a comment that is
 folded
dn: cn=staff,dc=x
objectClass: groupOfNames
member: CN=Nights, DC=x

dn: cn=nights,dc=x
objectClass: groupOfUniqueNames
uniqueMember: uid=op1,dc=x#'01'B
uniqueMember: cn=staff,dc=x

dn: cn=R&D,dc=x
objectClass: group
member;range=0-1: uid=op2,dc=x
memberOf: cn=lab,dc=x

dn: cn=fitters,dc=x
objectClass: posixGroup
gidNumber: 70
memberUid: op1

dn: uid=op1,dc=x
objectClass: inetOrgPerson
uid: op1

dn: uid=op2,dc=x
objectClass: posixAccount
uid: op2
gidNumber: 70

dn: cn=pc1,dc=x
objectClass: person
objectClass: computer
uid: pc1
`

func TestGroupsOfEveryKindBecomeRolesThroughNestingAndCycles(t *testing.T) {
	notes := expect(t, nestedGroups, Options{}, "op1,roles:[nights,fitters,staff]", "op2,roles:[fitters,lab],attributes:{gid_number:70}")
	if !strings.Contains(notes, "R&D") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestADirectorysValues(t *testing.T) {
	for lines, want := range map[string]string{
		"cn: Night\n  Operator\ncn: Other":                     ",full_name:Night Operator",
		"ou: a\nOU: b\njpegPhoto:: /9j/\nnote:< file:///x":     ",attributes:{ou:[a,b]}",
		"userPassword: " + someHash + "\nsambaNTPassword: abc": ",password_hash:" + someHash,
		"pwdAccountLockedTime: 000001010000Z":                  ",locked:true",
		"userAccountControl: 66050":                            ",locked:true",
		"accountExpires: 9223372036854775807":                  ",expires:",
		"accountExpires: 134405568000000000":                   ",expires:2026-12-01T00:00:00Z",
		"shadowExpire: 20788":                                  ",expires:2026-12-01T00:00:00Z",
		"expires: 20261201000000.0Z":                           ",expires:2026-12-01T00:00:00Z",
		"\nsearch: 2\nresult: 0 Success":                       "",
	} {
		expect(t, "dn: uid=op1,dc=x\nuid: op1\n"+lines+"\n", Options{}, "op1"+want)
	}
}

func TestBadLDIFIsNamedByLine(t *testing.T) {
	for lines, want := range map[string]string{
		"userPassword: a\nHunter2":        "line 4: this is not an attribute",
		"userPassword:: Hunter2":          "line 3: the value is not valid base64",
		"changetype: delete":              "line 3: this is a record of changes",
		"dn: uid=op2,dc=x":                "line 3: an entry starts without an empty line",
		"\nmail: op1@plant.example":       "line 4: an entry starts without a dn",
		"\nresult: 4 Size limit exceeded": "line 4: the search that made this file did not finish",
	} {
		expectRefusal(t, "dn: uid=op1,dc=x\nuid: op1\n"+lines+"\n", Options{}, want)
	}
}

func TestOpenLDAPsOwnSamples(t *testing.T) {
	sample := func(name string) string { return contents(t, testenv.Data(t, "ldif-openldap", name)) }
	expectRefusal(t, sample("test-modify.ldif"), Options{}, "line 7: this is a record of changes")
	expectRefusal(t, sample("test-lang.ldif"), Options{}, "holds no users")
	users, notes, err := read(sample("test.ldif"), Options{}, when.NoOrder)
	if err != nil || len(users) != 10 || len(notes) != 1 || !strings.Contains(notes[0], "no uid") {
		t.Fatalf("%d users, %q, %v", len(users), notes, err)
	}
	members := map[string]int{}
	for _, u := range users {
		for _, role := range u.Roles {
			members[role]++
		}
		for key := range u.Attributes {
			if strings.Contains(key, "password") {
				t.Errorf("%s has the attribute %s", u.Name, key)
			}
		}
	}
	if got := []int{len(members), members["All Staff"], members["Alumni Assoc Staff"], members["ITD Staff"]}; !slices.Equal(got, []int{3, 10, 6, 3}) {
		t.Errorf("the roles have the members %v", members)
	}
}

func TestWhatSlapcatAddsToAnEntryIsLeftOut(t *testing.T) {
	slapadd, slapcat := testenv.Program(t, "slapadd"), testenv.Program(t, "slapcat")
	schemas, _ := filepath.Glob("/etc/*ldap/schema/core.schema")
	if schemas == nil {
		testenv.Missing(t, "OpenLDAP's schemas are not installed")
	}
	dir := t.TempDir()
	conf := filepath.Join(dir, "slapd.conf")
	must(t, os.WriteFile(conf, []byte("include "+schemas[0]+"\ndatabase ldif\nsuffix o=plant\ndirectory \""+dir+"\"\n"), 0o600))
	name := "Opérateur" + strings.Repeat(" de nuit", 12) // folded, and in base64
	add := exec.Command(slapadd, "-f", conf)
	add.Stdin = strings.NewReader("dn: o=plant\nobjectClass: organization\n\n" +
		"dn: uid=op1,o=plant\nobjectClass: person\nobjectClass: uidObject\nsn: Un\ncn: " + name + "\nuserPassword: " + someHash + "\n\n" +
		"dn: cn=Équipe,o=plant\nobjectClass: groupOfNames\nmember: UID=OP1, O=Plant\n")
	if out, err := add.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	out, err := exec.Command(slapcat, "-f", conf).Output()
	must(t, err)
	expect(t, string(out), Options{}, "op1,full_name:"+name+",roles:[Équipe],attributes:{last_name:Un},password_hash:"+someHash)
}

func TestAnActiveDirectoryExportWithPrimaryGroupsAndOddNames(t *testing.T) {
	const domain = "AQUAAAAAAAUVAAAAAQAAAAIAAAADAAAA" // S-1-5-21-1-2-3, to which four bytes are added
	entry := func(class, name string, more ...string) string {
		return "dn: CN=" + name + ",DC=x\nobjectClass: " + class + "\nsAMAccountName: " + name + "\n" + strings.Join(more, "\n") + "\n\n"
	}
	data := entry("user", "night operator", "objectSid:: "+domain+"UAQAAA==", "primaryGroupID: 1200") +
		entry("user", "op2", "primaryGroupID: 1200") +
		entry("user", "op3", "objectSid: S-1-5-21-7-8-9-1105", "primaryGroupID: 1200") +
		entry("user", "r&d") +
		entry("group", "fitters", "objectSid:: "+domain+"sAQAAA==") +
		entry("group", "staff", "member: CN=fitters,DC=x")
	notes := expect(t, data, Options{}, "night operator,roles:[fitters,staff]", "op2,roles:[fitters,staff]", "op3")
	if !strings.Contains(notes, `a user cannot have such a name: "r&d"`) {
		t.Errorf("the notes are %q", notes)
	}
}

func TestPrimaryGroupsThatCannotBeFoundAreNoted(t *testing.T) {
	const data = "dn: CN=op1,DC=x\nsAMAccountName: op1\nprimaryGroupID: 1200\n\ndn: CN=fitters,DC=x\nobjectClass: group\n"
	if notes := expect(t, data, Options{}, "op1"); !strings.Contains(notes, "no objectSid") {
		t.Errorf("the notes are %q", notes)
	}
}
