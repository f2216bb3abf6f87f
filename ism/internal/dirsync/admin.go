package dirsync

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/directory"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/settings"
)

func errNoDirectory() *api.Error {
	return api.NewError(api.NotFound, "directory.no_directory_set", "no directory is set").
		WithHint("Apply a [directory] section, or use the panel's Directory screen.")
}

func (sub *Subject) get(r *gate.Read, _ api.None) (api.DirectoryState, error) {
	state := api.DirectoryState{Directory: r.Settings.Directory.Directory, Revision: r.Plant().Revision, HasPassword: sub.Client(r).Password != ""}
	if r.Settings.Directory.IsSet() {
		syncs := nilsafe.Value(syncRecord.Get(r))
		state.LastSync, state.Failure = syncs.Last, syncs.Failure
	}
	return state, nil
}

// test records where it will send the password before it does so.
func (sub *Subject) test(c *gate.Call, req api.DirectoryTrial) ([]api.Finding, error) {
	var client directory.Client
	var guard bindGuard
	var local *gate.Account
	req.User = strings.TrimSpace(req.User)
	err := c.Update(func(w *gate.Write) error {
		client, guard = sub.client(w.Read)
		local = w.Users.Get(req.User)
		if req.Directory != nil {
			if err := (settings.Directory{Directory: *req.Directory}).Check(); err != nil {
				return err
			}
			client.Directory = *req.Directory
		}
		if req.Password == "" && client.BindDN == w.Settings.Directory.BindDN { // it is tried even in a pause
			client.Guard = func(_ string, bind func() error) error {
				err := bind()
				guard.noteResult(err)
				return err
			}
		}
		client.Password = cmp.Or(req.Password, client.Password)
		if client.URL == "" {
			return errNoDirectory()
		}
		w.Detail["url"], w.Detail["bind_dn"], w.Detail["stored_password"] = client.URL, plain.Clip(client.BindDN, 512), req.Password == ""
		return nil
	})
	if err != nil {
		return nil, err
	}
	findings := client.Test(c.Context(), req.User)
	if local != nil && local.Directory == nil {
		findings = append(findings, api.Finding{Text: fmt.Sprintf("%s is a local account here, so the directory is not asked; `icp directory link` hands it over", local.Name)})
	}
	return findings, nil
}

// link also ties a directory account to whichever entry has its name now.
func link(w *gate.Write, req api.Users) (api.None, error) {
	if !w.Settings.Directory.IsSet() {
		return api.None{}, errNoDirectory()
	}
	return w.ChangeUsers(req.Names, func(a *gate.Account) error {
		if a.Directory == nil {
			a.Directory, a.Earlier = &api.DirectoryEntry{}, nil
			a.SetPassword("", true, w.Now)
		}
		a.Directory.ID = ""
		return nil
	})
}

func unlink(w *gate.Write, req api.Users) (api.None, error) {
	return w.ChangeUsers(req.Names, func(a *gate.Account) error {
		if a.Directory == nil {
			return api.NewError(api.Invalid, "directory.local_account_already", "%s is a local account already", a.Name)
		}
		// A user whom the directory disabled stays out, now by a lock that can be lifted here.
		a.Locked, a.Directory = a.Locked || a.DisabledByDirectory(), nil
		a.SetPassword("", true, w.Now)
		return nil
	})
}
