package hosturl_test

import (
	"testing"

	"github.com/icp/icp/internal/text/hosturl"
)

func TestOnlyAHostThatCanBeDialledIsAccepted(t *testing.T) {
	for text, want := range map[string]bool{
		"tls://siem.example": true, "TLS://10.0.0.1:6514/": true, "tls://[::1]:6514": true, "tls://[fe80::1%25eth0]": true,
		"tls://]0": false, "tls://a]:1": false, "tls://::1": false, "tls://a:1:2": false, "tls://:6514": false, "tls:siem": false,
		"udp://siem.example": false, "siem.example": false,
	} {
		if _, ok := hosturl.Parse(text, "tcp", "tls"); ok != want {
			t.Errorf("%s: got %t, want %t", text, ok, want)
		}
	}
}
