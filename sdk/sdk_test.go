package sdk_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"go/build"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/sdk"
)

const policy = `
[apps.desk]
command = ["sh", "-c", 'echo "$ICP_API $ICP_API_TOKEN"; cat']
essential = true
[users.op1]
grants = ["desk"]
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// launched makes the test stand in for a real launch's program, whose user may
// do anything below "open". End has the program exit.
func launched(t testing.TB) (p *planttest.Plant, end func()) {
	testenv.Program(t, "sh")
	p = planttest.New(t, policy)
	planttest.Do(t, p.Admin, api.ACLSet, api.ACLSetRequest{
		ACLTarget: api.ACLTarget{App: "desk", Resources: []string{"open"}, Holder: api.Holder{User: "op1"}}, Allow: []string{"*"},
	})
	in, feed, inErr := os.Pipe()
	printed, out, outErr := os.Pipe()
	if err := errors.Join(inErr, outErr); err != nil {
		t.Fatal(err)
	}
	l, user, done := launcher.New(t.TempDir()), p.SignIn("op1"), make(chan struct{})
	go func() {
		defer close(done)
		defer l.Close()
		if _, err := l.Run(context.Background(), user, api.LaunchRequest{Path: "desk"}, launcher.Streams{In: in, Out: out}); err != nil {
			t.Error(err)
		}
		_ = errors.Join(in.Close(), out.Close())
	}()
	end = func() {
		_ = feed.Close()
		<-done
	}
	t.Cleanup(end)
	defer printed.Close()
	var address, token string
	must(fmt.Fscanln(printed, &address, &token))
	t.Setenv("ICP_API", address)
	t.Setenv("ICP_API_TOKEN", token)
	return p, end
}

func code(err error) string {
	if e, ok := errors.AsType[*sdk.Error](err); ok {
		return e.Code
	}
	return fmt.Sprint(err)
}

func TestItImportsOnlyTheStandardLibrary(t *testing.T) {
	for _, path := range must(build.ImportDir(".", 0)).Imports {
		if strings.Contains(path, ".") {
			t.Errorf("it imports %s", path)
		}
	}
}

func TestOutsideThePanelEveryQuestionSaysSo(t *testing.T) {
	t.Setenv("ICP_API_TOKEN", "left over")
	for _, address := range []string{"", "nonsense", "ftp://127.0.0.1"} {
		t.Setenv("ICP_API", address)
		_, who := sdk.Whoami(t.Context())
		d, can := sdk.Can(t.Context(), "sign", sdk.Facts{})
		access, canAccess := sdk.CanAccess(t.Context(), "read")
		_, config := sdk.Config(t.Context(), "pw")
		for _, err := range []error{who, can, canAccess, config, sdk.Log(t.Context(), "a", "b", nil)} {
			if !errors.Is(err, sdk.ErrNotLaunched) || d.Allow || access.Allow {
				t.Errorf("with ICP_API=%s: %v, %+v, %+v", address, err, d, access)
			}
		}
	}
}

func TestAnyNumberOfResourcesIsOneAnswerUntilTheLaunchEnds(t *testing.T) {
	p, end := launched(t)
	resources := []string{"shut/first"}
	for i := range 25_000 {
		resources = append(resources, fmt.Sprint("open/", i))
	}
	if got := must(sdk.CanAccess(t.Context(), "read", resources...)); got.Allow || !slices.Equal(got.Denied, resources[:1]) {
		t.Errorf("got %+v", got)
	}
	if !must(sdk.CanAccess(t.Context(), "read", resources[1:]...)).Allow {
		t.Error("denied")
	}
	planttest.Do(t, p.Admin, api.RoleRevoke, api.Grant{User: "op1", Path: "desk"})
	if got, err := sdk.CanAccess(t.Context(), "read", "open"); got.Allow || code(err) != "denied" {
		t.Errorf("without its permission, an essential program got %+v, %v", got, err)
	}
	end()
	if _, err := sdk.Whoami(t.Context()); code(err) != "unavailable" {
		t.Errorf("after the exit: %v", err)
	}
}

// signed returns an identity that was signed some time from now, and the keys.
func signed(t testing.TB, ahead time.Duration) (token string, keys []byte) {
	p := planttest.New(t, policy)
	launch := planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "desk"})
	p.Advance(ahead)
	return planttest.Do(t, api.Client{Conn: p.Conn, Token: launch.Token}, api.AskWhoami, api.None{}).Identity,
		must(json.Marshal(planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{})))
}

func TestAnIdentityVerifiesOnlyWholeInTimeAndForItsApplication(t *testing.T) {
	token, keys := signed(t, 0)
	if who, err := sdk.Verify(token, keys, "Desk"); err != nil || who.User != "op1" || !slices.Equal(who.Roles, []string{"everyone"}) {
		t.Errorf("got %+v, %v", who, err)
	}
	old, oldKeys := signed(t, -6*time.Minute)
	early, earlyKeys := signed(t, time.Hour)
	parts, encode := strings.Split(token, "."), base64.RawURLEncoding.EncodeToString
	raised := strings.Replace(string(must(base64.RawURLEncoding.DecodeString(parts[1]))), "everyone", "admin", 1)
	for _, c := range []struct{ token, keys, app, want string }{
		{token, string(keys), "other", `for the application "desk"`},
		{token, string(oldKeys), "desk", "another ISM"},
		{token, "{}", "desk", "not a JSON Web Key Set"},
		{token, `{"keys":[{"crv":"Ed25519","x":"AA"}]}`, "desk", "another ISM"},
		{old, string(oldKeys), "desk", "expired"},
		{early, string(earlyKeys), "desk", "from the future"},
		{parts[0] + "." + encode([]byte(raised)) + "." + parts[2], string(keys), "desk", "altered"},
		{encode([]byte(`{"alg":"none"}`)) + "." + parts[1] + ".", string(keys), "desk", "EdDSA"},
		{token + ".", string(keys), "desk", "EdDSA"},
	} {
		if who, err := sdk.Verify(c.token, []byte(c.keys), c.app); err == nil || !strings.Contains(err.Error(), c.want) || who.User != "" {
			t.Errorf("got %+v, %v; want an error with %q", who, err, c.want)
		}
	}
}

func FuzzNoTokenVerifiesWithoutItsKey(f *testing.F) {
	token, _ := signed(f, 0)
	_, keys := signed(f, 0)
	f.Add(token)
	f.Add("e30.e30.")
	f.Fuzz(func(t *testing.T, token string) {
		if who, err := sdk.Verify(token, keys, "desk"); err == nil {
			t.Errorf("%q verifies as %+v", token, who)
		}
	})
}
