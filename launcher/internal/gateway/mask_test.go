package gateway

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/iotest"
)

func FuzzASecretIsMaskedHoweverTheBodyArrives(f *testing.F) {
	f.Add("abab/abab", "x abab/ab", "ab/abab")
	f.Fuzz(func(t *testing.T, secret, before, after string) {
		if len(secret) < shortestInError || len(secret) > 100 || strings.Contains(secret, "*") {
			return
		}
		body := before + secret + after
		read := func(source io.Reader) []byte {
			shown, _ := io.ReadAll(&maskedBody{secrets: secretsToMask([]string{secret}, true), source: io.NopCloser(source), atEnd: func() {}})
			return shown
		}
		whole, dripped := read(strings.NewReader(body)), read(iotest.OneByteReader(strings.NewReader(body)))
		if len(whole) != len(body) || bytes.Contains(whole, []byte(secret)) || !bytes.Equal(whole, dripped) {
			t.Errorf("%q in %q became %q, and byte by byte %q", secret, body, whole, dripped)
		}
	})
}

func FuzzNoGuardedCookieCrossesTheGateway(f *testing.F) {
	f.Add("session=1; HttpOnly; Domain=example", "session=2; "+cookiePrefix+"=3")
	f.Add(cookiePrefix+"x=1", "a=b")
	f.Fuzz(func(t *testing.T, set, sent string) {
		c, site := newCookies(), &url.URL{Scheme: "https", Host: "orders.example", Path: "/"}
		reply := http.Header{"Set-Cookie": {set}}
		c.receive(site, reply)
		for _, cookie := range (&http.Response{Header: reply}).Cookies() {
			if cookie.HttpOnly || cookie.Domain != "" || strings.HasPrefix(cookie.Name, cookiePrefix) {
				t.Errorf("%q reached the browser as %q", set, cookie)
			}
		}
		out := &http.Request{URL: site, Header: http.Header{"Cookie": {sent}}}
		c.send(out, true)
		for _, cookie := range out.Cookies() {
			if strings.HasPrefix(cookie.Name, cookiePrefix) {
				t.Errorf("%q reached the application as %q", sent, cookie)
			}
		}
	})
}

func TestSecretsAreMaskedFromTheirStatedLengths(t *testing.T) {
	for errorPage, shortest := range map[bool]int{false: 12, true: 4} {
		if s := secretsToMask([]string{strings.Repeat("a", shortest-1), strings.Repeat("b", shortest)}, errorPage); len(s) != 1 || s[0][0] != 'b' {
			t.Errorf("of secrets around %d bytes, it hides %q", shortest, s)
		}
	}
}
