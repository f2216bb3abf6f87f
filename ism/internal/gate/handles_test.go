package gate_test

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// This file tests what the compiler cannot refuse, with a gate whose one subject is made up.

type memo struct{ Owner string }

var (
	appMemos   = gate.NewAppTable[memo]("ta/")
	userMemos  = gate.NewUserTable("tu/", func(m *memo) string { return m.Owner }, func(_ *gate.Read, m *memo) string { return m.Owner })
	plantMemos = gate.NewTable[memo, gate.Plant]("tp/")
)

type madeUpSubject []gate.Handler

func (s madeUpSubject) Handlers() []gate.Handler                    { return s }
func (madeUpSubject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}
func (madeUpSubject) Restored(*gate.Write, gate.Unscoped)           {}
func (madeUpSubject) Expire(*gate.Write, gate.Unscoped)             {}

// A bareGate has one user, "admin", whom it takes every caller for.
type bareGate struct {
	*gate.Gate
	t  *testing.T
	db *sealed.DB
}

func newBareGate(t *testing.T) bareGate {
	file, err := store.CreateBolt(filepath.Join(t.TempDir(), "icp.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	db, admin := &sealed.DB{Store: file, Master: vault.NewKey()}, &gate.Account{User: api.User{Name: "admin", Roles: []string{api.RoleAdmin}}}
	v, _ := vault.New()
	fill := func(tx *sealed.Tx) api.Record { return gate.FirstRecords(tx, admin, "", time.Now()) }
	if err := db.Create(t.Context(), v, fill, func() error { return nil }); err != nil {
		t.Fatal(err)
	}
	return bareGate{gate.New(db, time.Now, ""), t, db}
}

func (g bareGate) register(h gate.Handler) {
	g.Register(gate.Admission{
		Machine: func(*gate.Read) gate.Machine { return gate.Machine{} },
		UseDue:  func(*gate.Read, gate.Caller) bool { return false },
		Person: func(r *gate.Read) (gate.Caller, error) {
			a := r.Users.Get("admin")
			access := r.Policy.Subject(&a.User, r.Now)
			return gate.Caller{Account: a, Access: access, Scope: access.Reach()}, nil
		},
	}, madeUpSubject{h})
}

func (g bareGate) serve(op string) error {
	_, err := g.Serve(g.t.Context(), gate.Origin{}, api.Call{Op: op})
	return err
}

// count returns the number of keys under a prefix.
func (g bareGate) count(prefix string) (n int) {
	err := g.db.View(g.t.Context(), func(tx *sealed.Tx) error {
		for range tx.Scan(store.Prefix(prefix)) {
			n++
		}
		return tx.Err()
	})
	if err != nil {
		g.t.Fatal(err)
	}
	return n
}

func TestAHandleThatNoCheckReturnedFailsTheWholeCall(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		misuse func(*gate.Write, gate.Waiver)
		want   string
	}{
		"none":                       {func(*gate.Write, gate.Waiver) {}, ""},
		"a zero App":                 {func(w *gate.Write, _ gate.Waiver) { appMemos.Put(w, gate.App{}, "", &memo{}) }, "without a scope check"},
		"a zero User":                {func(w *gate.Write, _ gate.Waiver) { userMemos.Put(w, gate.User{}, &memo{}) }, "without a scope check"},
		"a zero Plant":               {func(w *gate.Write, _ gate.Waiver) { plantMemos.Delete(w, gate.Plant{}, "x") }, "without a scope check"},
		"a zero Unscoped":            {func(w *gate.Write, _ gate.Waiver) { userMemos.Put(w, gate.Unscoped{}.Anybody(), &memo{"9"}) }, "without a scope check"},
		"another's record":           {func(w *gate.Write, _ gate.Waiver) { userMemos.Put(w, w.Self(), &memo{"9"}) }, "without a scope check"},
		"a zero Waiver":              {func(w *gate.Write, _ gate.Waiver) { gate.Waiver{}.SkipRecord(w) }, "has no waiver"},
		"another operation's Waiver": {func(w *gate.Write, v gate.Waiver) { v.Unscoped(w) }, "has no waiver"},
		"an emergency role that is not allowed": {func(w *gate.Write, _ gate.Waiver) {
			w.SetEmergency(w.Self(), "admin", w.Caller.Account.ID, &api.EmergencyHold{Role: api.RoleAuditor})
		}, "outside its scope"},
		"an edit after the check": {func(w *gate.Write, _ gate.Waiver) {
			_ = errors.Join(w.Roles.Add(&api.Role{Name: "first"}), w.Verify(), w.Roles.Add(&api.Role{Name: "second"}))
		}, "after the scope check"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := newBareGate(t)
			waiver := g.Waive(api.Login.Name)
			g.register(gate.Writes(api.Logout, func(w *gate.Write, _ api.None) (api.None, error) {
				userMemos.Put(w, w.Self(), &memo{w.Caller.Account.ID})
				c.misuse(w, waiver)
				return api.None{}, nil
			}))
			err, stored := g.serve(api.Logout.Name), g.count("tu/")
			if c.want == "" && (err != nil || stored != 1) || c.want != "" && (err == nil || !strings.Contains(err.Error(), c.want) || stored != 0) {
				t.Errorf("got %v and %d records, want %q", err, stored, c.want)
			}
		})
	}
}

func TestAPublicOperationCannotEditThePolicyWithoutAWaiver(t *testing.T) {
	t.Parallel()
	g := newBareGate(t)
	g.register(gate.Writes(api.RequestAdd, func(w *gate.Write, _ api.NewAccountRequest) (api.RequestRef, error) {
		return api.RequestRef{}, w.Users.Add(&gate.Account{User: api.User{Name: "stranger"}})
	}))
	if err := g.serve(api.RequestAdd.Name); !api.Is(err, api.Denied) || g.count("u/") != 1 {
		t.Errorf("got %v and %d users", err, g.count("u/"))
	}
}

func TestARecordIsSavedAsItWasChecked(t *testing.T) {
	t.Parallel()
	g := newBareGate(t)
	g.register(gate.Writes(api.Logout, func(w *gate.Write, _ api.None) (api.None, error) {
		role := &api.Role{Name: "plain", Description: "checked"}
		err := errors.Join(w.Roles.Add(role), w.Verify())
		role.Description = "changed afterwards"
		return api.None{}, err
	}))
	if err := g.serve(api.Logout.Name); err != nil {
		t.Fatal(err)
	}
	err := g.NewCall(t.Context(), gate.Origin{}, api.Call{}, nil).View(func(r *gate.Read) error {
		if role := r.Roles.Get("plain"); role == nil || role.Description != "checked" {
			t.Errorf("got %+v", role)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAManualHandlerThatCommitsNothingIsRecordedAllTheSame(t *testing.T) {
	t.Parallel()
	g := newBareGate(t)
	g.register(gate.Manual(api.Logout, func(*gate.Call, api.None) (api.None, error) { return api.None{}, nil }))
	before := g.count(sealed.TrailPrefix)
	if err := g.serve(api.Logout.Name); err != nil || g.count(sealed.TrailPrefix) != before+1 {
		t.Errorf("got %v, and %d records after %d", err, g.count(sealed.TrailPrefix), before)
	}
}

func TestMistakesInASubjectsDeclarationsStopTheProgramAtItsStart(t *testing.T) {
	t.Parallel()
	for want, declare := range map[string]func(){
		"overlaps u/": func() { gate.NewTable[memo, gate.Plant]("u/") },
		"must read or write as the operation declares": func() {
			newBareGate(t).register(gate.Writes(api.Whoami, func(*gate.Write, api.None) (api.Session, error) { return api.Session{}, nil }))
		},
	} {
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) {
					t.Errorf("got the panic %q, want %q", got, want)
				}
			}()
			declare()
		}()
	}
}
