package gateway

import (
	"net/http"
	"net/url"
	"testing"
)

func TestCookiesPassByteForByte(t *testing.T) {
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) { w.Header()["Set-Cookie"] = req.URL.Query()["cookie"] })
	set := func(line string) string {
		defer func() { <-r.reached }()
		return r.send("GET /?cookie=" + url.QueryEscape(line)).header.Get("Set-Cookie")
	}
	sent := func(fromBrowser string) string {
		r.send("GET /my%20app/x", "Cookie: "+r.pass+"; "+fromBrowser)
		return (<-r.reached).Header.Get("Cookie")
	}
	for _, pair := range []string{
		`sid={"u":"x"}`, `dom=PLANT\op1`, `q="a b"`, `q="`, "list=a, b", "name=张\u00a0", "latin=\xe4", "cart[1]=2", "a:b c=d", "empty=", "b64=YQ==", "nameless",
	} {
		want(t, "for the browser", set(pair+"; Path=/"), pair+"; Path=/; SameSite=Lax")
		want(t, "from the browser", sent(pair), pair)
		want(t, "an HttpOnly one for the browser", set(pair+" ; Path=/my%20app; HttpOnly"), "")
		want(t, "from the gateway", sent(""), pair)
		set(pair + "; Path=/my%20app; HttpOnly; Expires=Thu, 01-Jan-70 00:00:01 GMT")
		want(t, "after its deletion", sent(""), "")
	}
	want(t, "a deletion in the browser", set("a=; Expires=Thursday, 01-Jan-70 00:00:01 GMT"), "a=; Max-Age=0; SameSite=Lax")
	want(t, "the gateway's name in a value", set("="+r.auth.cookie+"=x"), "")
}
