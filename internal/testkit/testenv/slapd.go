package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// The entries that every SlapdServer starts with.
const (
	LDAPBase   = "dc=plant,dc=example"
	LDAPPeople = "ou=people," + LDAPBase
	LDAPGroups = "ou=groups," + LDAPBase
	// LDAPReader may read all but passwords, 100 entries to an answer.
	LDAPReader = "cn=reader," + LDAPBase
	// LDAPPassword is that of the reader, and of every user that AddUser adds.
	LDAPPassword = "kept by the directory"

	ldapRoot = "cn=root," + LDAPBase
)

// slapdConfig takes the schemas' folder, a module to load, and further limits.
// Like a careless server, it answers a bind with an empty password with success.
// It knows the attributes of Active Directory, which an extensibleObject can hold.
const slapdConfig = `
include "%[1]s/core.schema"
include "%[1]s/cosine.schema"
include "%[1]s/inetorgperson.schema"
include "%[1]s/nis.schema"
attributetype ( 1.2.840.113556.1.4.221 NAME 'sAMAccountName' EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )
attributetype ( 1.2.840.113556.1.4.8 NAME 'userAccountControl' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
attributetype ( 1.2.840.113556.1.4.159 NAME 'accountExpires' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
attributetype ( 1.2.840.113556.1.4.98 NAME 'primaryGroupID' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )
attributetype ( 1.2.840.113556.1.4.2 NAME 'objectGUID' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
attributetype ( 1.2.840.113556.1.4.146 NAME 'objectSid' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
attributetype ( 1.2.840.113556.1.2.102 NAME 'memberOf' EQUALITY distinguishedNameMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.12 )
objectclass ( 1.2.840.113556.1.5.8 NAME 'group' SUP top STRUCTURAL MUST cn MAY ( member $ objectSid $ sAMAccountName ) )
%[2]s
TLSCertificateFile certificate.pem
TLSCertificateKeyFile key.pem
allow bind_anon_dn
threads 4
database mdb
suffix "` + LDAPBase + `"
rootdn "` + ldapRoot + `"
rootpw "` + LDAPPassword + `"
directory .
dbnosync
%[3]s
sizelimit size.soft=100 size.hard=100 size.prtotal=unlimited
access to attrs=userPassword by anonymous auth
access to * by users read
`

// A SlapdServer is an OpenLDAP of the test's own, on loopback. It is removed
// when the test ends.
type SlapdServer struct {
	ldapServer
	program string
	server  *exec.Cmd // nil while stopped
}

// Slapd starts a server. Directives go in its database's section, before the usual limits and access rules.
func Slapd(t testing.TB, directives ...string) *SlapdServer {
	t.Helper()
	s := &SlapdServer{ldapServer: ldapServer{t: t}, program: Program(t, "slapd")}
	var err error
	// t.TempDir is closed to the account that the server runs as under root.
	s.dir, err = os.MkdirTemp("", "icp-slapd-")
	s.check(err)
	t.Cleanup(func() {
		s.Stop()
		os.RemoveAll(s.dir)
	})
	s.makeCertificate(net.IPv4(127, 0, 0, 1))
	s.configure(directives)
	for try := 1; ; try++ { // another test may take a port first
		s.URL, s.TLSURL = fmt.Sprint("ldap://127.0.0.1:", freePort(t)), fmt.Sprint("ldaps://127.0.0.1:", freePort(t))
		if err := s.start(); err == nil {
			break
		} else if try == 3 {
			t.Fatal(err)
		}
	}
	s.Add(LDAPBase, "objectClass: dcObject", "objectClass: organization", "o: Plant")
	s.Add(LDAPPeople, "objectClass: organizationalUnit")
	s.Add(LDAPGroups, "objectClass: organizationalUnit")
	s.Add(LDAPReader, "objectClass: person", "sn: reader", "userPassword: "+LDAPPassword)
	return s
}

func (s *SlapdServer) configure(directives []string) {
	first := func(patterns ...string) string {
		for _, pattern := range patterns {
			if found, _ := filepath.Glob(pattern); len(found) > 0 {
				return found[0]
			}
		}
		return ""
	}
	schema := first("/etc/*ldap/schema/core.schema", "/usr/local/etc/openldap/schema/core.schema")
	if schema == "" {
		Missing(s.t, "the schemas of slapd are not installed")
	}
	module := first("/usr/lib*/*ldap/back_mdb.la")
	if module != "" { // otherwise it is built in
		module = "modulepath " + filepath.Dir(module) + "\nmoduleload back_mdb"
	}
	s.write("slapd.conf", fmt.Appendf(nil, slapdConfig, filepath.Dir(schema), module, strings.Join(directives, "\n")))
}

func (s *SlapdServer) start() error {
	cmd := exec.Command(s.program, "-f", "slapd.conf", "-h", s.URL+" "+s.TLSURL, "-d", "none")
	cmd.Dir = s.dir
	unprivileged(s.t, cmd)
	err := startServer(cmd, "slapd starting")
	if err != nil {
		return err
	}
	s.server = cmd
	// It says so just before it listens, and says nothing after.
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if s.root, err = ldap.DialURL(s.URL); err == nil {
			return s.root.Bind(ldapRoot, LDAPPassword)
		} else if time.Now().After(deadline) {
			return err
		}
	}
}

// Stop shuts the server down.
func (s *SlapdServer) Stop() {
	if s.server == nil {
		return
	}
	if s.root != nil {
		_ = s.root.Close()
	}
	_ = s.server.Process.Kill()
	_ = s.server.Wait()
	s.server, s.root = nil, nil
}

// Restart starts the server again, on its old ports and with its entries, under other directives.
func (s *SlapdServer) Restart(directives ...string) {
	s.t.Helper()
	s.Stop()
	s.configure(directives)
	s.check(s.start())
}

// Section returns a [directory] section for this server over LDAPS, with more lines.
func (s *SlapdServer) Section(more ...string) string {
	return fmt.Sprintf("[directory]\nurl = %q\nca = %q\nbind_dn = %q\nbase_dn = %q\n%s\n", s.TLSURL, s.CAFile, LDAPReader, LDAPPeople, strings.Join(more, "\n"))
}
