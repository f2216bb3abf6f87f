package authn

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/bcrypt"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestTheZeroHasherMakesArgon2idAtFullCost(t *testing.T) {
	hash, err := Hasher{}.Hash(t.Context(), "boiler-feed-7")
	if err != nil || !strings.HasPrefix(hash, "$argon2id$v=19$m=65536,t=3,p=4$") {
		t.Fatalf("Hash = %q, %v", hash, err)
	}
	if ok, rehash, err := Default.Verify(t.Context(), hash, "boiler-feed-7"); !ok || rehash || err != nil {
		t.Errorf("Verify = %v, %v, %v", ok, rehash, err)
	}
}

func TestOnlyTheWholePasswordMatches(t *testing.T) {
	ctx := t.Context()
	testenv.Property(t, func(t *rapid.T) {
		password := strings.Repeat("x", rapid.IntRange(0, 2000).Draw(t, "length")) + rapid.String().Draw(t, "end")
		hash, _ := Cheap.Hash(ctx, password)
		again, _ := Cheap.Hash(ctx, password)
		right, rehash, err := Cheap.Verify(ctx, hash, password)
		longer, _, _ := Cheap.Verify(ctx, hash, password+"x")
		none, _, _ := Cheap.Verify(ctx, "", password)
		if !right || rehash || err != nil || longer || none || hash == again {
			t.Fatalf("right %v, rehash %v, %v, longer %v, no hash %v, same salt %v", right, rehash, err, longer, none, hash == again)
		}
	})
}

func TestCompositionMattersOnlyToImportedHashes(t *testing.T) {
	const composed, decomposed = "caf\u00e9 pass", "cafe\u0301 ｐass"
	own, _ := Cheap.Hash(t.Context(), composed)
	if ok, rehash, _ := Cheap.Verify(t.Context(), own, decomposed); !ok || rehash {
		t.Errorf("own hash: ok %v, rehash %v", ok, rehash)
	}
	sameCost := Cheap.blank()
	sameCost.key = sameCost.derive(decomposed)
	other, _ := bcrypt.GenerateFromPassword([]byte(decomposed), bcrypt.MinCost)
	for _, hash := range []string{sameCost.encode(), string(other), "{crypt}" + string(other), "{ARGON2}" + sameCost.encode()} {
		if ok, rehash, err := Cheap.Verify(t.Context(), hash, decomposed); !ok || !rehash {
			t.Errorf("%s: ok %v, rehash %v, %v", hash, ok, rehash, err)
		}
	}
}

// Argon2's work is its memory, and that can be counted where time cannot.
func TestEveryRefusalDoesTheWorkOfARealHash(t *testing.T) {
	h := Hasher{MemoryKiB: 4 << 10, Passes: 1, Lanes: 1}
	own, _ := h.Hash(t.Context(), "right")
	weak, _ := Cheap.Hash(t.Context(), "right")
	for _, hash := range []string{own, "", weak, "{SSHA}" + strings.Repeat("A", 32)} {
		for password, want := range map[string]uint64{"wrong": 1, "ｗrong": 2} {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			ok, _, err := h.Verify(t.Context(), hash, password)
			runtime.ReadMemStats(&after)
			if got := (after.TotalAlloc - before.TotalAlloc) / (4 << 20); ok || err != nil || got != want {
				t.Errorf("%q against %q: %v, %v after %d hashes; want %d", password, hash, ok, err, got, want)
			}
		}
	}
}

func TestAHashWaitsForMemoryUntilItsCallerGivesUp(t *testing.T) {
	err := withMemoryBudget(t.Context(), maxArgon2KiB, func() {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		done := make(chan error, 1)
		go func() {
			_, err := Cheap.Hash(ctx, "password")
			done <- err
		}()
		if budget.TryAcquire(1) {
			t.Error("the largest hash left room for another")
		}
		cancel()
		if err := <-done; !errors.Is(err, context.Canceled) {
			t.Errorf("Hash = %v", err)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestUnusableHashesAreNamedButNotQuoted(t *testing.T) {
	argon := func(params string) string {
		return "$argon2id$v=19$" + params + "$c2VjcmV0c2FsdA$" + strings.Repeat("A", 43)
	}
	bcryptAt := func(cost string) string { return "$2y$" + cost + "$" + strings.Repeat("a", 53) }
	crypt := func(rounds string) string { return "$6$rounds=" + rounds + "$secret$" + strings.Repeat("a", 86) }
	django := func(rounds string) string {
		return "pbkdf2_sha256$" + rounds + "$secret$" + strings.Repeat("A", 43) + "="
	}
	for hash, want := range map[string]string{
		argon("m=262144,t=8,p=64"): "", argon("m=262145,t=1,p=1"): "costs too much", argon("m=262144,t=9,p=1"): "costs too much",
		argon("m=4096,t=1,p=65"): "costs too much", argon("m=8,t=257,p=1"): "costs too much", argon("m=8,t=0,p=1"): "malformed",
		argon("m=8,t=256,p=1"): "",
		bcryptAt("15"):         "", bcryptAt("16"): "costs too much", bcryptAt("10")[:59]: "malformed",
		crypt("2000000"): "", crypt("2000001"): "costs too much", crypt("x"): "malformed",
		django("5000000"): "", django("5000001"): "costs too much", django("0"): "malformed",
		"$apr1$secret$x": "Apache MD5", "{CRYPT}$y$secret": "yescrypt", "{SHA}secret": "unsalted SHA", "{SSHA}secret": "malformed",
		"secret": "not a hash", "{secret}": "not a hash", "": "not a hash", strings.Repeat("secret", 86): "longer than",
	} {
		err := CheckHash(hash)
		if (err == nil) != (want == "") || err != nil && (!strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("CheckHash(%q) = %v; want %q", hash, err, want)
		}
	}
}

func TestHashesMadeByOtherProgramsSignIn(t *testing.T) {
	const password = "Kessel-Drück 7"
	for _, command := range [][]string{
		{"htpasswd", "-nbB", "operator"},
		{"htpasswd", "-nb5", "-r", "1200", "operator"},
		{"slappasswd", "-h", "{SSHA}", "-s"},
		{"slappasswd", "-h", "{CRYPT}", "-c", "$6$rounds=1000$%.6s", "-s"},
	} {
		t.Run(strings.Join(command, " "), func(t *testing.T) {
			out, err := exec.Command(testenv.Program(t, command[0]), append(command[1:], password)...).Output()
			if err != nil {
				testenv.Missing(t, "%s cannot make this hash: %v", command[0], err)
			}
			hash := strings.TrimPrefix(strings.TrimSpace(string(out)), "operator:")
			ok, rehash, err := Cheap.Verify(t.Context(), hash, password)
			if wrong, _, _ := Cheap.Verify(t.Context(), hash, password+"!"); !ok || !rehash || wrong {
				t.Errorf("%s: ok %v, rehash %v, wrong password %v, %v", hash, ok, rehash, wrong, err)
			}
		})
	}
}

func TestPublishedVectorsHold(t *testing.T) {
	testenv.Lengthy(t)
	data, err := os.ReadFile(testenv.Data(t, "password-hashes", "vectors.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	counts := map[string]int{}
	for line := range strings.Lines(string(data)) {
		var v struct {
			Scheme, Hash, Expect string
			Password             string `json:"password_hex"`
		}
		if err := json.Unmarshal([]byte(line), &v); err != nil {
			t.Fatal(err)
		}
		password, _ := hex.DecodeString(v.Password)
		ok, _, err := Cheap.Verify(t.Context(), v.Hash, string(password))
		got := "mismatch"
		switch {
		case ok:
			got = "match"
		case err != nil && strings.Contains(err.Error(), "malformed"):
			got = "malformed"
		case err != nil:
			got = err.Error()
		}
		if v.Scheme == "argon2i-v16" { // x/crypto has only the version that replaced it in 2016
			v.Expect = "Argon2 1.0 password hashes are not supported"
		}
		counts[got]++
		if got != v.Expect {
			t.Errorf("%s: %s; want %s", v.Hash, got, v.Expect)
		}
	}
	t.Log(counts)
}

func FuzzParseHash(f *testing.F) {
	own, _ := Cheap.Hash(f.Context(), "x")
	for _, seed := range []string{own, "{SSHA}" + strings.Repeat("A", 32), "$6$rounds=1000$a$b", "pbkdf2_sha1$1$a$b", "{CRYPT}$2b$04$"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, hash string) {
		stored, err := parseHash(hash)
		if err != nil && !api.Is(err, api.Invalid) {
			t.Fatalf("%q: %v is not an Invalid error", hash, err)
		}
		if a, ok := stored.(argon2Hash); ok && a.cost.MemoryKiB*a.cost.Passes < 1024 && a.matches("y") {
			t.Fatalf("%q matches another password", hash)
		}
	})
}

func BenchmarkTwoHundredSignInsAtOnce(b *testing.B) {
	for b.Loop() {
		var wg sync.WaitGroup
		for range 200 {
			wg.Go(func() { _, _, _ = Default.Verify(b.Context(), "", "password") })
		}
		wg.Wait()
	}
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	b.ReportMetric(float64(m.Sys>>20), "peak-MiB")
}
