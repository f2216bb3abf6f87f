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

func TestASecretIsMaskedInTheUsualEscapings(t *testing.T) {
	for secret, echoes := range map[string][]string{
		`Tr'icky`: {
			`Tr&#x27;icky`, `Tr&#39;icky`, `Tr&#039;icky`, `Tr&#X0027;icky`, `Tr&apos;icky`, `Tr%27icky`, `Tr\'icky`, `Tr\x27icky`, `Tr\u0027icky`, `Tr\u{27}icky`,
			`Tr\047icky`, `Tr''icky`, `&#84;&#114;&#39;&#105;cky`, `Tr&amp;#x27;icky`, `Tr%2527icky`, `Tr\&#x27;icky`, `Tr\u0026#39;icky`, `Tr\\u0027icky`, `Tr&#39;&#39;icky`,
		},
		`<a "b"/c\&`: {
			`&lt;a &quot;b&quot;&#x2F;c\&amp;`, `&lt;a "b"/c\&amp;`, `%3ca%20%22b%22/c%5c%26`, `%3Ca+%22b%22%2Fc%5C%26`, `<a \"b\"\/c\\&`, `\u003Ca \"b\"/c\\\u0026`,
			`<a \\\"b\\\"/c\\\\&`, `&lt;a \&quot;b\&quot;/c\\&amp;`,
		},
		"pä%41ss": {`p&auml;%41ss`, `p\u00e4%41ss`, `p%C3%A4%2541ss`, `p%E4%2541ss`, `p\xc3\xa4%41ss`, "p\xe4%41ss", "pÃ¤%41ss"},
		"密🔑\tx":   {`\u5bc6\ud83d\udd11\tx`, `&#23494;&#x1F511;&#9;x`, `%u5BC6%uD83D%uDD11%09x`, `密\U0001f511\tx`},
	} {
		for _, echo := range echoes {
			source := io.NopCloser(iotest.OneByteReader(strings.NewReader("100% & " + echo + " &lt;")))
			shown, _ := io.ReadAll(&maskedBody{secrets: secretsToMask([]string{secret}, true), source: source, atEnd: func() {}})
			want(t, echo, string(shown), "100% & "+strings.Repeat("*", len(echo))+" &lt;")
		}
	}
}
