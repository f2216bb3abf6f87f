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
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/settings"
)

// Client returns a client of the plant's directory, with the stored password.
func (sub *Subject) Client(r *gate.Read) directory.Client {
	client := directory.Client{Directory: r.Settings.Directory.Directory, Now: r.Now, Answered: &sub.answered}
	index := secrets.IndexOf(r, r.Policy.Node(api.BuiltInApp).App)
	if v := index.Value(api.DirectoryPassword); v != nil {
		// A stored value is kept exactly, so it may have the mark and the line break that echo or PowerShell add.
		client.Password = strings.TrimRight(strings.TrimPrefix(string(secrets.Content(r, index, v.Name, v.Version)), "\ufeff"), "\r\n")
	}
	return client
}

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
	var local *gate.Account
	req.User = strings.TrimSpace(req.User)
	err := c.Update(func(w *gate.Write) error {
		client, local = sub.Client(w.Read), w.Users.Get(req.User)
		if req.Directory != nil {
			if err := (settings.Directory{Directory: *req.Directory}).Check(); err != nil {
				return err
			}
			client.Directory = *req.Directory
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
