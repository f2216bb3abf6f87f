package authn_test

import (
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/qr"
	"github.com/icp/icp/ism/internal/authn"
)

var nist = authn.Rules{MinLength: 15, RefuseCommon: true, Own: []string{"dispatcher7", "Night Dispatcher"}, Blocked: []string{"Three Gorges"}}

func TestGuessablePasswordsAreRefusedWithTheirKind(t *testing.T) {
	for want, passwords := range map[string][]string{
		"repetition":      {"aaaaaaaaaaaaaaaa", "zebrazebrazebra1", "Sunflower sunflower", "                ", "kq7zkq7zkq7zkq7z"},
		"sequence":        {"abcdefghijklmnop", "zyxwvutsrqponml", "a1b2c3d4e5f6g7h8", "aabbccddeeffgghh"},
		"keyboard":        {"qwertyuiopasdfgh", "1q2w3e4r5t6y7u8i", "zaq12wsxcde34rfv", "!@#$%^&*()QWERTY", "йцукенгшщзхъфыва", "qwertzuiopyxcvbnm"},
		"many passwords":  {"P@ssw0rd-Summer2026!", "ＰＡＳＳＷＯＲＤ welcome 1", "iloveyouforever123", "administrator123"},
		"too easy":        {"123456789012345", "passwordpassword", "password123456789", "1qaz2wsx3edc4rfv5tgb"},
		"own name":        {"Dispatcher7-2026", "night.dispatcher1"},
		"this plant":      {"ThreeGorges2026!"},
		"this program":    {"Integrated Control Panel"},
		"saying":          {"Correct Horse Battery Staple"},
		"shorter than 15": {"kelp fjord oxb", strings.Repeat("e\u0301", 14)},
		"longer than":     {strings.Repeat("x", 1025)},
		"not UTF-8":       {"kelp fjord caf\xe9 lantern", "kelp fjord\x1b lantern"},
	} {
		for _, password := range passwords {
			if err := nist.Check(password); err == nil || !strings.Contains(err.Message, want) {
				t.Errorf("%.30q: got %v, want %q", password, err, want)
			}
		}
	}
}

func TestOrdinaryPassphrasesAreTaken(t *testing.T) {
	for _, password := range []string{
		"river turbine lantern", "another long enough phrase", "a much better secret phrase", "correct horse battery staple 42",
		"spillway gate four", "water turns wheels", "my dog hates the night shift", "kelp fjord oxbo", "were there trees here",
		"长江后浪推前浪一代更比一代强啊", "ёжик идёт через туман", "8305 1974 6620 3518", "Xq7!mR2#vLp9$wZk",
	} {
		if err := nist.Check(password); err != nil {
			t.Errorf("%q: %v", password, err)
		}
	}
}

func TestAnyShortUnitRepeatedIsRefused(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		unit := rapid.StringMatching(`[a-zA-Z0-9!?#]{3,11}`).Draw(t, "unit")
		if password := strings.Repeat(unit, rapid.IntRange(5, 9).Draw(t, "times")); nist.Check(password) == nil {
			t.Fatalf("%q was taken", password)
		}
	})
}

func FuzzRules(f *testing.F) {
	f.Add("P@ssw0rd İ ß 1qaz2wsx")
	f.Fuzz(func(t *testing.T, password string) {
		if err := (authn.Rules{RefuseCommon: true, Own: []string{password}}).Check(password); err == nil {
			t.Errorf("%q was taken for a user of that very name", password)
		}
	})
}

func BenchmarkRules(b *testing.B) {
	for b.Loop() {
		_ = nist.Check("correct horse battery staple 42")
	}
}

// Authenticator apps agree on SHA-1 alone, so the ISM makes no other keys.
func TestTheVectorsOfRFC6238(t *testing.T) {
	data, err := os.ReadFile(testenv.Data(t, "totp", "rfc6238.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for line := range strings.Lines(string(data)) {
		f := strings.Fields(line)
		if f[1] != "SHA1" {
			continue
		}
		seconds, _ := strconv.ParseInt(f[0], 10, 64)
		if step := authn.MatchCode(f[3], f[6][2:], time.Unix(seconds, 0)); step != seconds/30 {
			t.Errorf("%s: matched step %d", line, step)
		}
		checked++
	}
	if checked != 6 {
		t.Errorf("checked %d vectors", checked)
	}
}

func TestACodeHoldsOneStepEitherWayHoweverItIsTyped(t *testing.T) {
	const key, at = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", 1234567890
	for _, typed := range []string{"005924", " 005 924\n", "００５９２４"} {
		for offset, want := range map[int64]bool{-31: false, -30: true, 0: true, 59: true, 60: false} {
			if got := authn.MatchCode(key, typed, time.Unix(at+offset, 0)) == at/30; got != want {
				t.Errorf("%q at %+d s: %v", typed, offset, got)
			}
		}
	}
	for _, typed := range []string{"", "5924", "0059240"} {
		if authn.MatchCode(key, typed, time.Unix(at, 0)) != 0 {
			t.Errorf("%q matched", typed)
		}
	}
}

func TestTheQRCodeOfAnyNameFitsTwentyLinesAndScans(t *testing.T) {
	for _, name := range []string{"op1", "shift.lead+night#1@plant.example", strings.Repeat("值班长", 40)} {
		key := authn.NewCodeKey()
		_, short := authn.CodeURIs(key, name)
		for _, height := range []int{18, 20} {
			if got := testenv.ScanQR(t, strings.Join(qr.Lines(short, height), "\n")); got != short || !strings.Contains(got, "?secret="+key) {
				t.Errorf("%s scans as %s", short, got)
			}
		}
	}
}
