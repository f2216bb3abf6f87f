package wire

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"strings"

	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

const maxPEM = 4 << 20

// ReadPEM reads a PEM file, and undoes what an editor or an e-mail may have done to it.
func ReadPEM(file string) ([]byte, error) {
	data, err := textfile.Read(file, maxPEM)
	if err != nil {
		return nil, err
	}
	if der, err := x509.ParseCertificate(data); err == nil { // as Windows exports it
		return EncodeCertificates(der), nil
	}
	text, _ := textfile.Decode(data, "") // a file that is not text holds no PEM either
	var out bytes.Buffer
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		out.WriteString(strings.TrimSpace(line) + "\n")
	}
	return out.Bytes(), nil
}

// ReadAuthorities returns the certificates in a file, of which there is at least one.
func ReadAuthorities(file string) ([]*x509.Certificate, error) {
	rest, err := ReadPEM(file)
	if err != nil {
		return nil, err
	}
	var all []*x509.Certificate
	for block, rest := pem.Decode(rest); block != nil && err == nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			var certificate *x509.Certificate
			certificate, err = x509.ParseCertificate(block.Bytes)
			all = append(all, certificate)
		}
	}
	if len(all) == 0 {
		err = errors.New("there is none in it")
	}
	if err != nil {
		return nil, api.NewError(api.Invalid, "client.no_certificate_can_read", "no certificate can be read from %s: %v", file, err).
			WithHint("Use the file ca.pem from the server's home.")
	}
	return all, nil
}

// EncodeCertificates returns certificates as PEM.
func EncodeCertificates(all ...*x509.Certificate) (text []byte) {
	for _, certificate := range all {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})...)
	}
	return text
}
