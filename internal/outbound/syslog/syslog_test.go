package syslog

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestAMessageIsRFC5424BehindItsLengthInBytes(t *testing.T) {
	r := api.Record{Seq: 1 << 31, Time: time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC), Event: "a b", Outcome: api.OutcomeDenied}
	if got := string(Append(nil, ByLength, "", &r, []byte("工"))); got != `69 <108>1 2026-12-01T00:00:00.000Z - icp - a_b [meta sequenceId="1"] 工` {
		t.Errorf("got %s", got)
	}
}

func TestAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"tcp://siem": "siem:514", "TLS://siem/": "siem:6514", "tcp://[::1]:9": "[::1]:9",
		"siem:514": "", "udp://siem": "", "tcp://": "", "tcp://siem:0": "", "tcp://siem:65536": "", "tcp://siem/x": "", "tcp://a@siem": "",
	} {
		if r, err := NewReceiver(text, ""); r.address != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q, %v", text, r.address, err)
		}
	}
}

func TestABatchCountsOnlyIfTheReceiverReadItAll(t *testing.T) {
	for name, c := range map[string]struct {
		receive func(conn *net.TCPConn, giveUp func())
		taken   bool
	}{
		"reads it all": {func(conn *net.TCPConn, _ func()) { _, _ = io.Copy(io.Discard, conn) }, true},
		"dies half way": {func(conn *net.TCPConn, _ func()) {
			_, _ = conn.Read(make([]byte, 10))
			_ = conn.SetLinger(0)
		}, false},
		"never hangs up": {func(conn *net.TCPConn, giveUp func()) {
			_, _ = io.Copy(io.Discard, conn)
			giveUp()
			<-t.Context().Done()
		}, false},
	} {
		l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		ctx, giveUp := context.WithCancel(t.Context())
		go func() {
			defer l.Close()
			if conn, err := l.AcceptTCP(); err == nil {
				c.receive(conn, giveUp)
				_ = conn.Close()
			}
		}()
		if err := (Receiver{address: l.Addr().String()}).Send(ctx, make([]byte, 1000)); (err == nil) != c.taken {
			t.Errorf("a receiver that %s: %v", name, err)
		}
	}
}

func FuzzAReceiverIsAHostAndAPort(f *testing.F) {
	f.Add("tls://siem.example")
	f.Add(" tcp://[::1]:65535/")
	f.Fuzz(func(t *testing.T, typed string) {
		r, err := NewReceiver(typed, "")
		if err != nil {
			return
		}
		if host, port, err := net.SplitHostPort(r.address); err != nil || host == "" || strings.Trim(port, "0") == "" {
			t.Errorf("%q became %q (%v)", typed, r.address, err)
		}
	})
}

func TestAPortEndsAt65535(t *testing.T) {
	testenv.Edge(t, 65535, "not from 1 to 65535", func(n int) error {
		_, err := NewReceiver(fmt.Sprint("tcp://siem.example:", n), "")
		return err
	})
}
