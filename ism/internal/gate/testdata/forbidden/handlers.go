// Package forbidden holds handlers that must not compile. Each line with a "want" comment
// must get that error from the compiler, and no other line may get any.
package forbidden

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

type note struct{ Owner, Text string }

var (
	appNotes   = gate.NewAppTable[note]("an/")
	userNotes  = gate.NewUserTable("un/", func(n *note) string { return n.Owner }, func(_ *gate.Read, n *note) string { return n.Owner })
	plantNotes = gate.NewTable[note, gate.Plant]("pn/")
)

// allowed is what the others would have to do. It shows that they fail for the reason given.
func allowed(w *gate.Write, req api.Named) (api.None, error) {
	app, err := w.ManageApp(req.Name)
	if err != nil {
		return api.None{}, err
	}
	appNotes.Put(w, app, "", &note{})
	return api.None{}, nil
}

var _ = gate.Writes(api.AppRemove, allowed)

func writeWithoutTheScopeCheck(w *gate.Write, req api.Named) {
	appNotes.Put(w, req.Name, "", &note{})             // want as gate.App value
	appNotes.Put(w, w.Apps.Get(req.Name), "", &note{}) // want as gate.App value
	userNotes.Put(w, req.Name, &note{})                // want as gate.User value
	plantNotes.Put(w, w.Self(), "", &note{})           // want as gate.Plant value
	_ = gate.App{w.Apps.Get(req.Name)}                 // want unexported field
	_ = gate.User{id: req.Name}                        // want unexported field
	_ = w.Unscoped()                                   // want undefined
}

func writeFromARead(r *gate.Read, req api.Named) {
	app, _ := r.ManageApp(req.Name)
	appNotes.Put(r, app, "", &note{})                                                                   // want as *gate.Write value
	r.Users.Change(req.Name, 0)                                                                         // want undefined
	r.Record(api.Record{}, nil)                                                                         // want undefined
	r.OnRefusal(nil)                                                                                    // want undefined
	r.Update(nil)                                                                                       // want undefined
	_ = gate.Reads(api.AppGet, func(*gate.Write, api.Named) (api.App, error) { return api.App{}, nil }) // want does not match
}

func reachTheVaultOrTheRawTransaction(w *gate.Write) {
	_ = w.tx         // want unexported field
	_ = w.Vault      // want undefined
	_ = w.RawStore() // want undefined
	_ = w.call       // want unexported field
}

func silenceTheRecord(w *gate.Write) {
	w.tx.noRecord = true                         // want unexported field
	w.SkipRecord()                               // want undefined
	_ = gate.Waiver{ops: []string{"app.remove"}} // want unexported field
}

// forgetful does not say what a restore does to its records.
type forgetful struct{}

func (forgetful) Handlers() []gate.Handler                      { return nil }
func (forgetful) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}
func (forgetful) Expire(*gate.Write, gate.Unscoped)             {}

var _ gate.Subject = forgetful{} // want missing method Restored
