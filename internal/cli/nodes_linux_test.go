package cli_test

import (
	"net"
	"sync/atomic"
	"testing"

	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
)

func TestTheNextCommandStartsAtTheNodeThatAnswered(t *testing.T) {
	w := newWorkstation(t, script(":"))
	good := planttest.Serve(t, planttest.New(t, "").Open(), server.Options{})
	w.write("ca.pem", string(wire.EncodeCertificates(good.Authority)))
	bad, err := net.Listen("tcp", "127.0.0.1:0")
	w.check(err)
	defer bad.Close()
	var tried atomic.Int32
	go func() {
		for conn, err := bad.Accept(); err == nil; conn, err = bad.Accept() {
			tried.Add(1)
			conn.Close()
		}
	}()
	ask := func(nodes string) { w.do("", "identity", "keys", "--home", "new", "--ca", "ca.pem", "--server", nodes) }
	for range 3 {
		ask("https://" + bad.Addr().String() + ",https://" + good.Address.Host)
	}
	// A remembered node is used only if it is named.
	w.write("new/last-node", "https://"+bad.Addr().String())
	ask("https://" + good.Address.Host)
	if tried.Load() != 1 {
		t.Errorf("the failing node was tried %d times, want once", tried.Load())
	}
}
