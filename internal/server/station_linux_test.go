package server_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
)

// enroll moves the operator to a new machine, which is the station "hall".
func (f *operatorSite) enroll(n *servetest.Node, ca string) {
	f.home = f.t.TempDir()
	f.Run("", "connect", n.Address.String(), "--ca", ca, "--home", f.home, "--enroll", f.Run("", "station", "add", "hall"))
}

func TestRevokingAStationOnOneNodeShutsItOutOfAnother(t *testing.T) {
	t.Parallel()
	f := newOperatorSite(t, testenv.Postgres(t).URL())
	f.Start()
	f.enroll(f.Join(), f.CA())
	token := f.signIn()
	ordinary, essential, panel := f.run(token, "logbook"), f.run(token, "alarms"), f.panel()
	panel.WaitFor("operator · hall")

	f.Run("", "station", "revoke", "hall")
	ordinary.endsWith(t, 128+15)
	essential.says(t, "station was revoked")
	panel.WaitFor("Nobody can sign in here")
	panel.Type("operator", termtest.Enter, planttest.Password, termtest.Enter)
	panel.WaitFor("icp station add")
	_, _ = io.WriteString(essential.input, "\n")
	essential.endsWith(t, 7)
	if got := f.Run("", "audit", "export", "--format", "jsonl", "--event", "exit", "--station", "hall"); strings.Count(got, "\n") != 2 {
		t.Errorf("the exits on record:\n%s", got)
	}
}

func TestAStationEnrolsWithAServerThatWasGivenItsCertificate(t *testing.T) {
	t.Parallel()
	f := newOperatorSite(t, "")
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 2)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	private, err := x509.MarshalECPrivateKey(key)
	check(t, err)
	for file, block := range map[string]*pem.Block{"given.pem": {Type: "CERTIFICATE", Bytes: certificate}, "given.key": {Type: "EC PRIVATE KEY", Bytes: private}} {
		check(t, os.WriteFile(filepath.Join(f.Dir, file), pem.EncodeToMemory(block), 0o600))
	}
	f.enroll(f.Start("--tls-cert", "given.pem", "--tls-key", "given.key"), "given.pem")
	f.Run("", "settings", "set", "require_station=true")
	f.run(f.signIn(), "logbook")
}
