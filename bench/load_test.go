package main

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"testing"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/wire"
)

// loadGenerator returns a job that launches as cheaply as a client can: it keeps
// one connection, and reads no more into a reply than its status. A plant's
// clients take none of the server's processors, and this one takes little.
func (p *servedPlant) loadGenerator(b *testing.B, token string) func() error {
	conn := must(tls.Dial("tcp", p.node.Address.Host, client.Trusting(must(wire.ReadAuthorities(p.CA()))(b)...)))(b)
	b.Cleanup(func() { _ = conn.Close() })
	replies, body := bufio.NewReader(conn), fmt.Sprintf(`{"path":"tool/f1","system":%q}`, runtime.GOOS)
	return func() error {
		_, err := fmt.Fprintf(conn, "POST /v1/launch HTTP/1.1\r\nHost: icp\r\nAuthorization: Bearer %s\r\nIdempotency-Key: %s\r\n"+
			"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", token, client.NewID(), len(body), body)
		if err != nil {
			return err
		}
		reply, err := http.ReadResponse(replies, nil)
		if err != nil {
			return err
		}
		defer reply.Body.Close()
		if reply.StatusCode != http.StatusOK {
			return fmt.Errorf("the launch got %s", reply.Status)
		}
		_, err = io.Copy(io.Discard, reply.Body)
		return err
	}
}
