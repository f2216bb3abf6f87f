package gateway

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestOnlyARefusalOfTheStoredCredentialsReplacesA401(t *testing.T) {
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Path != "/ok" {
			w.Header()["Www-Authenticate"] = req.URL.Query()["ask"]
			http.Error(w, "sign the permit first, "+password, http.StatusUnauthorized)
		}
	})
	r.Header.Set("Authorization", "Basic "+apiKey)
	answer := func(challenges ...string) string {
		got := r.send("GET /?" + url.Values{"ask": challenges}.Encode())
		if strings.Contains(got.body, "refused the stored credentials") {
			got.body = "refused"
		}
		return fmt.Sprintf("%d %s %s", got.status, got.header["Www-Authenticate"], strings.TrimSpace(got.body))
	}
	const own = " sign the permit first, *****"
	want(t, "with no challenge", answer(), "401 []"+own)
	want(t, "with the application's own", answer(`Token realm="basic data"`), `401 [Token realm="basic data"]`+own)
	want(t, "before the credentials have worked", answer(`Negotiate, basic realm="x"`), "502 [] refused")
	r.send("GET /ok")
	want(t, "after they have", answer(`Basic realm="x"`, "NTLM", "Negotiate", `Token a="b", Digest realm="x"`, "Bearer"), "401 [Bearer]"+own)
}
