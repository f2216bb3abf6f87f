package planttest

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"log/slog"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism"
)

// These variables turn every Plant of a test binary into a remote one, so that
// the same tests show that each set-up behaves alike.
const (
	// HTTPSVariable, if set, puts a server and its client between Conn and the ISM.
	HTTPSVariable = "ICP_TEST_HTTPS"
	// DatabaseVariable holds a PostgreSQL URL. Each plant gets a schema there.
	DatabaseVariable = "ICP_TEST_DATABASE"
)

// InProcessOnly skips a test of what only an embedded ISM does, such as seeing
// that its caller's process has died, when plants are remote.
func InProcessOnly(t testing.TB) {
	t.Helper()
	if os.Getenv(HTTPSVariable) != "" {
		t.Skip("this is about an ISM in the caller's process")
	}
}

// BoltOnly skips a test that handles the store's file, when plants have none.
func BoltOnly(t testing.TB) {
	t.Helper()
	if os.Getenv(DatabaseVariable) != "" {
		t.Skip("this is about a store in a file")
	}
}

// newSchema returns a URL that leads to an empty schema of a database.
func newSchema(t testing.TB, database string) string {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	name := "plant_" + strings.ToLower(rand.Text())
	if _, err := conn.Exec(t.Context(), "CREATE SCHEMA "+name); err != nil {
		t.Fatal(err)
	}
	return database + "&search_path=" + name
}

// A Server is an ISM served over HTTPS on loopback, until the test ends.
type Server struct {
	*server.Server
	ISM       *ism.Server
	Address   wire.Address
	Authority *x509.Certificate
}

// Serve serves s, which must not have had a call yet. Unlike `icp serve` it does
// not hold the store, so a test can still reach that from the side.
func Serve(t testing.TB, s *ism.ISM, o server.Options) *Server {
	t.Helper()
	served := s.Serve()
	t.Cleanup(func() { _ = served.Stop() })
	l, err := net.Listen("tcp", "127.0.0.1:0")
	authority, signer := NewAuthority(t) // the store's own would add a record to its trail
	if err == nil && o.Certificate == nil {
		o.Certificate, err = server.IssueCertificate(authority, signer, nil, time.Now)
	}
	if err != nil {
		t.Fatal(err)
	}
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	srv := server.New(served, o)
	go srv.Serve(l) //nolint:errcheck // the test's calls show whether it serves
	t.Cleanup(func() {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_ = srv.Shutdown(ctx)
	})
	return &Server{srv, served, wire.Address{Host: l.Addr().String()}, authority}
}

// Client returns a client of s that tries each call once.
func (s *Server) Client(t testing.TB) *client.Client {
	c := client.New([]wire.Address{s.Address}, client.Options{TLS: client.Trusting(s.Authority), RetryTime: -1})
	t.Cleanup(c.Close)
	return c
}

// NewAuthority returns a throw-away certificate authority.
func NewAuthority(t testing.TB) (*x509.Certificate, crypto.Signer) {
	t.Helper()
	public, key, _ := ed25519.GenerateKey(nil) // the system's randomness does not fail
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, NotAfter: time.Now().AddDate(10, 0, 0),
		KeyUsage: x509.KeyUsageCertSign, IsCA: true, BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, key)
	if err == nil {
		template, err = x509.ParseCertificate(der)
	}
	if err != nil {
		t.Fatal(err)
	}
	return template, key
}
