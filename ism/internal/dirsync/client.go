package dirsync

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/directory"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/secrets"
)

// How long a wrong password of bind_dn is not tried again. A domain usually forgets wrong passwords after half an hour.
const (
	firstPause = 5 * time.Minute
	laterPause = time.Hour
)

var notesRecord = gate.NewSingle[notes]("ldap")

// notes are what the ISM's processes have learnt of the directory, for each other.
type notes struct {
	IDs   map[string]string `json:"ids,omitempty"` // see directory.Client
	Wrong wrongPassword     `json:"wrong,omitzero"`
}

// A wrongPassword is a stored password that the directory refused for bind_dn.
type wrongPassword struct {
	Of    string    `json:"of"` // bind_dn and the password's version
	Count int       `json:"count"`
	Last  time.Time `json:"last"`
}

func (w wrongPassword) pause() time.Duration {
	if w.Count > 1 {
		return laterPause
	}
	return firstPause
}

// Client returns a client of the plant's directory, with the stored password.
func (sub *Subject) Client(r *gate.Read) directory.Client {
	client, guard := sub.client(r)
	client.Guard = guard.unlessPaused
	client.KeepIDs = func(ids map[string]string) { guard.note(func(n *notes, _ time.Time) { n.IDs = ids }) }
	return client
}

// client returns a client that leaves no notes, and the guard for its password.
func (sub *Subject) client(r *gate.Read) (directory.Client, bindGuard) {
	client := directory.Client{
		Directory: r.Settings.Directory.Directory, Now: r.Now, Answered: &sub.answered, IDs: nilsafe.Value(notesRecord.Get(r)).IDs,
	}
	guard := bindGuard{Subject: sub, ctx: context.WithoutCancel(r.Context())}
	index := secrets.IndexOf(r, r.Policy.Node(api.BuiltInApp).App)
	if v := index.Value(api.DirectoryPassword); v != nil {
		// A stored value is kept exactly, so it may have the mark and the line break that echo or PowerShell add.
		client.Password = strings.TrimRight(strings.TrimPrefix(string(secrets.Content(r, index, v.Name, v.Version)), "\ufeff"), "\r\n")
		guard.password = fmt.Sprint(client.BindDN, " ", v.Version, " ", v.Saved.UnixNano())
	}
	return client, guard
}

// A bindGuard keeps a wrong stored password from locking bind_dn out.
type bindGuard struct {
	*Subject
	ctx      context.Context
	password string // which one it is, and not the password itself
}

// unlessPaused binds, unless the password was found wrong a short while ago. Binds to one server go one at a time,
// so that a crowd at the change of shift makes one wrong try.
func (g bindGuard) unlessPaused(url string, bind func() error) error {
	turn, _ := g.binding.LoadOrStore(url, new(sync.Mutex))
	turn.(*sync.Mutex).Lock()
	defer turn.(*sync.Mutex).Unlock()
	var wrong wrongPassword
	err := g.waiver.OwnWork(g.ctx).View(func(r *gate.Read) error {
		wrong = nilsafe.Value(notesRecord.Get(r)).Wrong
		if wrong.Of != g.password || r.Now.Sub(wrong.Last).Abs() >= wrong.pause() {
			return nil
		}
		return &directory.BindRefusal{Cause: fmt.Errorf("it was refused, and is not tried again before %s, so that bind_dn is not locked out; "+
			"store the right one, or run `icp directory test`", wrong.Last.Add(wrong.pause()).In(r.Policy.Zone()).Format("15:04"))}
	})
	if err != nil {
		return err
	}
	if err = bind(); err != nil || wrong.Count > 0 {
		g.noteResult(err)
	}
	return err
}

// noteResult starts a pause after a wrong password, and ends it after a right one.
func (g bindGuard) noteResult(err error) {
	switch {
	case err == nil:
		g.note(func(n *notes, _ time.Time) { n.Wrong = wrongPassword{} })
	case errors.Is(err, directory.ErrBindPassword):
		g.note(func(n *notes, now time.Time) {
			if n.Wrong.Of != g.password {
				n.Wrong.Count = 0
			}
			n.Wrong = wrongPassword{g.password, n.Wrong.Count + 1, now}
		})
	}
}

func (g bindGuard) note(change func(_ *notes, now time.Time)) {
	_ = g.waiver.OwnWork(g.ctx).Update(func(w *gate.Write) error { // where the store fails, so does the sign-in or the sync
		n := nilsafe.Value(notesRecord.Get(w))
		change(&n, w.Now)
		notesRecord.Put(w, g.waiver.Unscoped(w).Plant(), &n)
		return nil
	})
}
