package ism

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/directory"
)

// directorySetting is [directory]. Without a URL it is empty.
type directorySetting struct{ api.Directory }

func (d *directorySetting) UnmarshalJSON(data []byte) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	err := dec.Decode(&d.Directory)
	if e, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
		return fmt.Errorf(`its %s has the wrong type: keys hold text, and groups is a table such as { "GROUP DN" = "role" }`, cmp.Or(e.Field, "value"))
	} else if err == nil {
		return nil
	}
	key := strings.Trim(strings.TrimPrefix(err.Error(), "json: unknown field "), `"`)
	if strings.Contains(key, "password") {
		return errors.New("a password does not belong there: store it with `icp config set icp directory_password`")
	}
	known := strings.Fields("url ca bind_dn base_dn user_attribute user_filter group_base_dn groups attributes sync_interval")
	if near := names.Nearest(key, known); near != "" {
		return fmt.Errorf("it has no key %.64q, but one %q", key, near)
	}
	return fmt.Errorf("it has no key %.64q, only %s", key, strings.Join(known, ", "))
}

func (d directorySetting) isSet() bool { return d.URL != "" }

func (d directorySetting) interval() (time.Duration, error) {
	var every duration
	err := every.UnmarshalText([]byte(cmp.Or(d.SyncInterval, "1m")))
	return every.Duration, err
}

func (d directorySetting) check() *api.Error {
	if !d.isSet() && sameFields(d.Directory, api.Directory{}) {
		return nil
	}
	if _, err := d.interval(); err != nil {
		return api.Errorf(api.Invalid, "the directory's sync_interval is wrong: %v", err).At("sync_interval")
	}
	if len(d.Attributes) > maxAttributes {
		return api.Errorf(api.Invalid, "the directory fills more than %d attributes", maxAttributes).At("attributes")
	}
	for _, name := range slices.Sorted(maps.Keys(d.Attributes)) {
		if name == "" || len(name) > names.MaxLength || policy.ReservedAttribute(name) {
			return api.Errorf(api.Invalid, "%.64q cannot be the name of an attribute", name).At("attributes", name)
		}
	}
	return directory.Check(d.Directory)
}

// hasDirectory goes by the settings as the last call found them.
func (s *ISM) hasDirectory() bool {
	c := s.compiled.Load()
	return c != nil && c.settings.Directory.isSet()
}

func (c *call) directoryClient() directory.Client {
	client := directory.Client{Directory: c.settings.Directory.Directory, Now: c.now, Answered: &c.ism.syncer.answered}
	shelf := c.shelfOf(c.policy.Node(api.BuiltInApp).App)
	if v := shelf.value(api.DirectoryPassword); v != nil {
		// A stored value is exact, and so has what echo or PowerShell put around it.
		client.Password = strings.TrimRight(strings.TrimPrefix(string(c.contentOf(shelf, v.Name, v.Version)), "\ufeff"), "\r\n")
	}
	return client
}

func errNoDirectory() *api.Error {
	return api.Errorf(api.NotFound, "no directory is set").WithHint("Apply a [directory] section, or use the panel's Directory screen.")
}

func (c *call) getDirectory(api.None) (api.DirectoryState, error) {
	state := api.DirectoryState{Directory: c.settings.Directory.Directory, Revision: c.plant().Revision, HasPassword: c.directoryClient().Password != ""}
	if c.settings.Directory.isSet() {
		syncs := syncsOf(c.records)
		state.LastSync, state.Failure = syncs.Last, syncs.Failure
	}
	return state, nil
}

// testDirectory records where it will send the password before it does so.
func (r *request) testDirectory(req api.DirectoryTrial) ([]api.Finding, error) {
	var client directory.Client
	var local *account
	req.User = strings.TrimSpace(req.User)
	err := r.update(func(c *call) error {
		client, local = c.directoryClient(), c.users.get(req.User)
		if req.Directory != nil {
			if err := (directorySetting{*req.Directory}).check(); err != nil {
				return err
			}
			client.Directory = *req.Directory
		}
		if client.Password = cmp.Or(req.Password, client.Password); client.URL == "" {
			return errNoDirectory()
		}
		c.detail["url"], c.detail["bind_dn"], c.detail["stored_password"] = client.URL, plain.Clip(client.BindDN, 512), req.Password == ""
		return nil
	})
	if err != nil {
		return nil, err
	}
	findings := client.Test(r.ctx, req.User)
	if local != nil && local.Directory == nil {
		findings = append(findings, api.Finding{Text: fmt.Sprintf("%s is a local account here, so the directory is not asked; `icp directory link` hands it over", local.Name)})
	}
	return findings, nil
}

// linkUsers also ties a directory account to whichever entry has its name now.
func (c *call) linkUsers(req api.Users) (api.None, error) {
	if !c.settings.Directory.isSet() {
		return api.None{}, errNoDirectory()
	}
	return c.eachUser(req.Names, func(a *account) error {
		if a.Directory == nil {
			a.Directory, a.Earlier = &api.DirectoryEntry{}, nil
			a.setPassword("", true, c.now)
		}
		a.Directory.ID = ""
		return nil
	})
}

func (c *call) unlinkUsers(req api.Users) (api.None, error) {
	return c.eachUser(req.Names, func(a *account) error {
		if a.Directory == nil {
			return api.Errorf(api.Invalid, "%s is a local account already", a.Name)
		}
		// Whom the directory barred stays barred, now by a lock that can be lifted here.
		a.Locked, a.Directory = a.Locked || a.disabledByDirectory(), nil
		a.setPassword("", true, c.now)
		return nil
	})
}

func (a *account) disabledByDirectory() bool { return a.Directory != nil && a.Directory.Disabled != "" }
