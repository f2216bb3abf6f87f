package gate_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestTheGateNamesWhatItDoesNotKnow(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	for _, c := range []struct{ op, body, want string }{
		{"user.teleport", `{}`, `no operation "user.teleport"`},
		{"user.get", `{"name":"admin","colour":"red"}`, `no field "colour" of user.get`},
		{"login", `{"name":"admin","password":123456789}`, `"password" of login has the wrong type`},
		{"login", `{"password":"secret`, "not one JSON object"},
		{"whoami", `{} {}`, "not one JSON object"},
		{"user.get", `{"name":"` + strings.Repeat("x", api.UserGet.MaxBody) + `"}`, "limit of 1 MiB"},
	} {
		_, err := p.Conn.Call(t.Context(), api.Call{Op: c.op, Token: p.Admin.Token, Body: json.RawMessage(c.body)})
		if !api.Is(err, api.Invalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %.40s: got %v, want %q", c.op, c.body, err, c.want)
		}
	}
}

func TestARetriedWriteIsAppliedOnce(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `
apps.sheet = { command = ["true"], env = { PW = "{{secret:pw}}" } }
users.op1.grants = ["sheet"]`)
	op1 := p.SignIn("op1")
	for _, call := range []api.Call{
		{Op: "config.set", Token: p.Admin.Token, Body: json.RawMessage(`{"app":"sheet","name":"pw","data":"eA=="}`)},
		{Op: "launch", Token: op1.Token, Body: json.RawMessage(`{"path":"sheet","system":"linux"}`)},
		{Op: "passwd", Token: op1.Token, Body: json.RawMessage(`{"current":"` + planttest.Password + `","new":"another long enough phrase"}`)},
		{Op: "logout", Token: op1.Token},
	} {
		call.ID = "the same"
		first, err := p.Conn.Call(t.Context(), call)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := p.Conn.Call(t.Context(), call); err != nil || string(again) != string(first) {
			t.Errorf("%s again: %s, %v; want %s", call.Op, again, err, first)
		}
		if n := len(p.Events(call.Op)); n != 1 {
			t.Errorf("%s was recorded %d times", call.Op, n)
		}
	}
}

func TestWritesThatShareACommitFailOneByOne(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	const n = 40
	failures := make(chan error)
	for i := range n {
		go func() {
			edit := api.UserEdit{Name: fmt.Sprint("user", i)}
			if i%2 == 1 {
				edit.Roles = []string{"no such role"}
			}
			_, err := api.UserAdd.Call(t.Context(), p.Admin, api.UserAddRequest{UserEdit: edit})
			failures <- err
		}()
	}
	failed := 0
	for range n {
		if <-failures != nil {
			failed++
		}
	}
	ids := map[string]bool{}
	for _, u := range planttest.Do(t, p.Admin, api.UserList, api.UserQuery{Search: "user"}).Items {
		ids[u.ID] = true
	}
	if recorded := len(p.Events("user.add")); failed != n/2 || len(ids) != n/2 || recorded != n {
		t.Errorf("%d failed, %d distinct users were added, and %d calls were recorded", failed, len(ids), recorded)
	}
}

func TestARefusedCallDoesNotStartTheExpiryOfSessions(t *testing.T) {
	planttest.InProcessOnly(t)
	planttest.BoltOnly(t)
	t.Parallel()
	p := planttest.New(t, "")
	p.Advance(time.Hour) // the administrator's session is now due to expire
	planttest.Refused(t, p.Nobody(), api.SessionList, api.Page{}, api.NotSignedIn)
	p.Admin = p.Login(api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password})
	if refused, ended := p.Last("session.list"), p.Last("logout"); ended.Seq < refused.Seq {
		t.Errorf("%+v came before %+v", ended, refused)
	}
}
