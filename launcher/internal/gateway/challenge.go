package gateway

import (
	"net/http"
	"slices"
	"strings"
)

// checkChallenges deals with a response to a request that had the stored Authorization.
// A 401 is a refusal of those credentials only if it asks for their scheme and they
// have never worked. Any other is the application's own, such as for one page, and
// loses only the challenges that would make the browser ask its user for a password.
func (x exchange) checkChallenges(resp *http.Response) error {
	const header = "Www-Authenticate"
	if resp.StatusCode < http.StatusBadRequest {
		x.accepted.Store(true)
	}
	if resp.StatusCode != http.StatusUnauthorized {
		return nil
	}
	sent, _, _ := strings.Cut(x.Header.Get("Authorization"), " ")
	if !x.accepted.Load() && asksFor(strings.Join(resp.Header[header], ","), sent) {
		return errCredentials
	}
	resp.Header[header] = slices.DeleteFunc(resp.Header[header], func(challenges string) bool {
		return asksFor(challenges, "Basic", "Digest", "NTLM", "Negotiate")
	})
	return nil
}

// asksFor reports whether a list of challenges has one of the schemes.
func asksFor(challenges string, schemes ...string) bool {
	for part := range strings.SplitSeq(challenges, ",") {
		words := strings.Fields(part)
		if len(words) > 0 && slices.ContainsFunc(schemes, func(scheme string) bool { return strings.EqualFold(scheme, words[0]) }) {
			return true
		}
	}
	return false
}
