package wire_test

import (
	"slices"
	"testing"

	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func TestAddressesAreReadAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	for typed, want := range map[string]string{
		"https://ism:8443": "https://ism:8443", " HTTPS://ism/ ": "https://ism:443", "ism:8443": "https://ism:8443",
		"https://[::1]:1, https://b:2,,https://b:2,": "https://[::1]:1,https://b:2",
		"http://ism": "", "ftp://ism": "", "https://u:secret@ism": "", "https://ism/v1": "", "https://ism:65536": "",
		"https://ism:0": "", "https://:8443": "", "https://::1": "", "unix://": "", ",": "",
	} {
		addresses, err := wire.ParseAddresses(typed)
		if got := wire.JoinAddresses(addresses); got != want || (want == "") != api.Is(err, api.Invalid) {
			t.Errorf("%q: got %q and %v, want %q", typed, got, err, want)
		}
	}
}

func FuzzAddressesSurviveBeingRemembered(f *testing.F) {
	f.Add("https://ism:8443, unix:///run/icp.sock")
	f.Add("[fe80::1%25eth0]:1")
	f.Add("uniX://0 /")
	f.Fuzz(func(t *testing.T, typed string) {
		first, err := wire.ParseAddresses(typed)
		if err != nil {
			return
		}
		if again, err := wire.ParseAddresses(wire.JoinAddresses(first)); !slices.Equal(first, again) {
			t.Errorf("%q became %q, then %q: %v", typed, first, again, err)
		}
	})
}
