package auditlog_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"math/big"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

func listenOnLoopback(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func freeAddress(t *testing.T) string {
	l := listenOnLoopback(t)
	defer l.Close()
	return l.Addr().String()
}

// startRsyslog appends what arrives at address to dir/log, until stop. Input are further parameters of its listener.
func startRsyslog(t *testing.T, dir, address, input string) (stop func()) {
	_, port, _ := net.SplitHostPort(address)
	conf := filepath.Join(dir, "rsyslog.conf")
	err := os.WriteFile(conf, fmt.Appendf(nil, `global(workDirectory=%q maxMessageSize="64k")
module(load="imtcp")
template(name="parsed" type="string" string="%%syslogfacility%% %%syslogseverity-text%% %%app-name%% %%msgid%% %%structured-data%%|%%msg%%\n")
ruleset(name="icp") { action(type="omfile" file=%q template="parsed") }
input(type="imtcp" address="127.0.0.1" port=%q ruleset="icp" %s)
`, dir, filepath.Join(dir, "log"), port, input), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(testenv.Program(t, "rsyslogd"), "-n", "-f", conf, "-iNONE")
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	t.Cleanup(stop)
	testenv.Until(t, "rsyslogd", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return stop
}

func TestRsyslogGetsTheWholeChainOnceAcrossRestartsOfBothSides(t *testing.T) {
	planttest.InProcessOnly(t)
	p, dir, address := auditPlant(t), t.TempDir(), freeAddress(t)
	var log []byte
	received := func(n int) {
		testenv.Until(t, fmt.Sprint(n, " messages"), func() bool {
			log, _ = os.ReadFile(filepath.Join(dir, "log"))
			return bytes.Count(log, []byte("\n")) >= n
		})
	}
	stop := startRsyslog(t, dir, address, "")
	p.Apply("[settings]\nsyslog_address = 'tcp://" + address + "'")
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "工人\n<0>1 forged", Password: "x"}, api.NotSignedIn)
	before, err := p.ISM.Forward(t.Context())
	if err != nil || before != 5 {
		t.Fatalf("sent %d: %v", before, err)
	}
	received(before)
	stop()

	storetest.Fill(t, p, filler(300)...)
	for range 2 {
		_, err = p.ISM.Forward(t.Context())
		planttest.WantError(t, err, api.Unavailable, "SIEM")
	}
	if warnings := planttest.Do(t, p.Admin, api.Whoami, api.None{}).Warnings; !strings.Contains(fmt.Sprint(warnings), "SIEM") || len(p.Records("audit.forward")) != 1 {
		t.Errorf("an outage should be recorded once, and warned of: %q", warnings)
	}
	_, file := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditArchive, api.AuditArchiveRequest{Before: "tomorrow"}))
	planttest.Refused(t, p.Admin, api.AuditPrune, api.AuditPruneRequest{Signature: file.Signature}, api.Conflict)

	startRsyslog(t, dir, address, "")
	head := planttest.Do(t, p.Admin, api.AuditCheckpoint, api.None{})
	var forwarders sync.WaitGroup
	for range 3 {
		s := p.Open()
		forwarders.Go(func() {
			if _, err := s.Forward(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	forwarders.Wait()
	received(int(head.Seq) + 1) // the end of the outage is recorded too
	chain := audit.Verifier{Checkpoint: audit.Head(head)}
	for message := range bytes.Lines(log) {
		header, line, _ := bytes.Cut(bytes.TrimSpace(message), []byte("|"))
		r, _ := audit.Parse(line)
		if err := chain.Follow(&r, line); err != nil {
			t.Fatalf("%v: %s", err, message)
		}
		severity := map[bool]string{true: "info", false: "warning"}[r.Outcome == api.OutcomeOK]
		if want := fmt.Sprintf(`13 %s icp %s [meta sequenceId="%d"]`, severity, r.Event, r.Seq); string(header) != want {
			t.Errorf("rsyslog read %s, want %s", header, want)
		}
	}
	if warnings := planttest.Do(t, p.Admin, api.Whoami, api.None{}).Warnings; strings.Contains(fmt.Sprint(warnings), "SIEM") {
		t.Errorf("still warned: %q", warnings)
	}
}

func TestAServerForwardsByItselfAndOnlyToATrustedCertificate(t *testing.T) {
	planttest.InProcessOnly(t)
	p := auditPlant(t)
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	l := tls.NewListener(listenOnLoopback(t), &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}})
	batches := make(chan []byte, 10)
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			if batch, _ := io.ReadAll(conn); len(batch) > 0 {
				batches <- batch
			}
			_ = conn.Close()
		}
	}()
	p.Apply("[settings]\nsyslog_address = 'tls://" + l.Addr().String() + "'")
	_, err = p.ISM.Forward(t.Context())
	planttest.WantError(t, err, api.Unavailable, "certificate")

	p.Apply(fmt.Sprintf("[settings]\nsyslog_ca = %q", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	server := p.Open().Serve()
	defer server.Stop() //nolint:errcheck // there are no refusals to record
	select {
	case batch := <-batches:
		if !bytes.Contains(batch, []byte(`icp - init [meta sequenceId="1"] {"seq":1,`)) {
			t.Errorf("got %s", batch)
		}
	case <-time.After(time.Minute):
		t.Fatal("nothing arrived")
	}
}
