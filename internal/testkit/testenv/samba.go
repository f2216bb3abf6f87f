package testenv

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"
	"unicode/utf16"

	"github.com/go-ldap/ldap/v3"
)

// SambaLockOut is the number of wrong passwords that lock an account of a SambaServer out.
const SambaLockOut = 3

// A SambaServer is the controller of an Active Directory domain of the test's own, whose DN is LDAPBase.
// It is removed when the test ends.
type SambaServer struct{ ldapServer }

// Samba makes a domain and starts its controller. That takes about ten seconds, so subtests do well to share one.
func Samba(t testing.TB) *SambaServer {
	t.Helper()
	Lengthy(t)
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		Missing(t, "a Samba domain needs root on Linux")
	}
	program := Program(t, "samba")
	// Its ports are fixed, so it gets a loopback address of its own.
	address := net.IPv4(127, byte(1+rand.IntN(254)), byte(rand.IntN(256)), byte(1+rand.IntN(254)))
	s := &SambaServer{ldapServer{URL: "ldap://" + address.String(), TLSURL: "ldaps://" + address.String(), t: t}}
	var err error
	s.dir, err = os.MkdirTemp("", "icp-samba-") // t.TempDir may be too long for a socket's name
	s.check(err)
	t.Cleanup(func() { os.RemoveAll(s.dir) })
	s.makeCertificate(address)
	s.check(os.Chmod(s.path("key.pem"), 0o600))
	s.provision(address.String())
	s.start(program, address.String())

	s.Set(LDAPBase, "pwdProperties", "0") // allows LDAPPassword
	s.Set(LDAPBase, "lockoutThreshold", strconv.Itoa(SambaLockOut))
	return s
}

const sambaAdminPassword = "For tests only: 1"

func (s *SambaServer) path(name string) string { return filepath.Join(s.dir, name) }

func (s *SambaServer) tool(args ...string) {
	s.t.Helper()
	out, err := exec.Command(Program(s.t, "samba-tool"), args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("samba-tool: %v\n%s", err, out)
	}
}

func (s *SambaServer) provision(address string) {
	args := []string{
		"domain", "provision", "--configfile=" + s.write("empty.conf", nil), "--targetdir=" + s.dir, "--server-role=dc", "--dns-backend=NONE",
		"--realm=PLANT.EXAMPLE", "--domain=PLANT", "--host-name=dc1", "--host-ip=" + address, "--adminpass=" + sambaAdminPassword,
	}
	for _, option := range []string{
		"interfaces=" + address + "/8", "bind interfaces only=yes", "server services=ldap",
		"pid directory=" + s.dir, "ncalrpc dir=" + s.path("ncalrpc"), "winbindd socket directory=" + s.path("winbindd"), "log file=" + s.path("log"),
		"tls certfile=" + s.CAFile, "tls keyfile=" + s.path("key.pem"), "tls cafile=",
	} {
		args = append(args, "--option="+option)
	}
	s.tool(args...)
}

func (s *SambaServer) start(program, address string) {
	cmd := exec.Command(program, "--interactive", "--model=single", "--configfile="+s.path("etc/smb.conf"))
	_, err := cmd.StdinPipe() // it ends with its input, and so with a test that times out
	s.check(err)
	s.check(cmd.Start())
	s.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	certificate, err := os.ReadFile(s.CAFile)
	s.check(err)
	config := &tls.Config{ServerName: address, RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	config.RootCAs.AppendCertsFromPEM(certificate)
	Until(s.t, "samba listens", func() bool {
		s.root, err = ldap.DialURL(s.TLSURL, ldap.DialWithTLSConfig(config))
		return err == nil
	})
	s.t.Cleanup(func() { _ = s.root.Close() })
	s.check(s.root.Bind("Administrator@plant.example", sambaAdminPassword))
}

// For returns the server for use in a subtest.
func (s *SambaServer) For(t testing.TB) *SambaServer {
	shared := *s
	shared.t = t
	return &shared
}

// AddUser adds an enabled user with LDAPPassword, and returns their DN.
func (s *SambaServer) AddUser(parent, name string, attributes ...string) string {
	s.t.Helper()
	dn := "CN=" + ldap.EscapeDN(name) + "," + parent
	s.Add(dn, append(attributes, "objectClass: user", "sAMAccountName: "+name, "userAccountControl: 512", "unicodePwd: "+unicodePwd(LDAPPassword))...)
	return dn
}

// ResetPassword does so as an administrator.
func (s *SambaServer) ResetPassword(dn, password string) {
	s.t.Helper()
	s.Set(dn, "unicodePwd", unicodePwd(password))
}

func unicodePwd(password string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(`"` + password + `"`)) {
		encoded = binary.LittleEndian.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

// Get returns the first value of an entry's attribute.
func (s *SambaServer) Get(dn, attribute string) string {
	s.t.Helper()
	result, err := s.root.Search(&ldap.SearchRequest{BaseDN: dn, Filter: "(objectClass=*)", Attributes: []string{attribute}})
	s.check(err)
	return result.Entries[0].GetAttributeValue(attribute)
}

// Harden empties the group through which every account may read every user, until the test ends or undo is called.
func (s *SambaServer) Harden() (undo func()) {
	s.t.Helper()
	const group = "CN=Pre-Windows 2000 Compatible Access,CN=Builtin," + LDAPBase
	s.Set(group, "member")
	undo = func() { s.Set(group, "member", "CN=S-1-5-11,CN=ForeignSecurityPrincipals,"+LDAPBase) }
	s.t.Cleanup(undo)
	return undo
}

// Hide forbids the account reader to read an entry's attribute, which is named by its schemaIDGUID.
// An empty one stands for all.
func (s *SambaServer) Hide(dn, attribute, reader string) {
	s.t.Helper()
	sid := []byte(s.Get(reader, "objectSid"))
	text := []byte("S-1-5")
	for part := sid[8:]; len(part) > 0; part = part[4:] {
		text = strconv.AppendUint(append(text, '-'), uint64(binary.LittleEndian.Uint32(part)), 10)
	}
	kind := "OD"
	if attribute == "" {
		kind = "D"
	}
	s.tool("dsacl", "set", "--configfile="+s.path("etc/smb.conf"), "--URL="+s.path("private/sam.ldb"),
		"--objectdn="+dn, "--sddl=("+kind+";;RP;"+attribute+";;"+string(text)+")")
}
