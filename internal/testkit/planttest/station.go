package planttest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"testing"

	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// Station enrols a machine as a station, and returns its client, which is not signed in.
func (p *Plant) Station(name string) api.Client {
	p.t.Helper()
	code := Do(p.t, p.Admin, api.StationAdd, api.Named{Name: name}).Code
	return p.Presenting(Do(p.t, p.Nobody(), api.StationEnroll, api.StationEnrollRequest{Code: code, PublicKey: StationKey(p.t)}))
}

// Presenting returns a client whose calls arrive as if over TLS with a station's certificate.
func (p *Plant) Presenting(issued api.StationCertificate) api.Client {
	p.t.Helper()
	certificate, err := x509.ParseCertificate(issued.Certificate)
	if err != nil {
		p.t.Fatal(err)
	}
	return api.Client{Conn: p.ISM.Conn(ism.Origin{IP: "10.1.0.7", Certificate: certificate})}
}

// SignInAt is SignIn at the machine whose client is given.
func (p *Plant) SignInAt(machine api.Client, name string) api.Client {
	p.t.Helper()
	if !p.User(name).HasPassword {
		Do(p.t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: name, Password: Password, Permanent: true})
	}
	machine.Token = Do(p.t, machine, api.Login, api.LoginRequest{Name: name, Password: Password}).Token
	return machine
}

// StationKey returns the public half of a new key, as enrolment takes it.
func StationKey(t testing.TB) []byte {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	public, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		t.Fatal(err)
	}
	return public
}
