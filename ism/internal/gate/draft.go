package gate

import (
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/settings"
)

// A draft is all of the policy that a call has edited. Records refer to each other by name,
// spelt as the named record spells it, so a rename edits them all.
type draft struct {
	users stagedTable[Account]
	roles stagedTable[api.Role]
	apps  stagedTable[api.App]
	// newPlant is nil until the call edits the plant record.
	newPlant *PlantRecord
	// separationsGiven is set if the caller edited the separations. They may also change by following a role.
	separationsGiven bool
	// ownChanges are changes to a subject's own tables, for the audit record.
	ownChanges []api.Change

	verified bool
	next     policy.Policy // as the edits would leave it, once verified
}

func newDraft(base *sealed.Tx) draft {
	return draft{
		users: stagedTable[Account]{prefix: accountPrefix, base: base, kind: api.Phrase{Key: "kind.user", Text: "user"},
			parts: func(a *Account) (*string, *api.Identity) { return &a.Name, &a.Identity }},
		roles: stagedTable[api.Role]{prefix: rolePrefix, base: base, kind: api.Phrase{Key: "kind.role", Text: "role"},
			parts: func(r *api.Role) (*string, *api.Identity) { return &r.Name, &r.Identity }},
		apps: stagedTable[api.App]{prefix: appPrefix, base: base, kind: api.Phrase{Key: "kind.app", Text: "application"},
			parts: func(a *api.App) (*string, *api.Identity) { return &a.Name, &a.Identity }},
	}
}

// Role and App make a draft a policy.Source.
func (d *draft) Role(name string) *api.Role { return d.roles.Get(name) }

func (d *draft) App(name string) *api.App { return d.apps.Get(name) }

func (d *draft) editsAnything() bool { return len(d.users.edits) > 0 || d.editsPolicy() }

// editsPolicy leaves out edits of users, which need no new version of the compiled policy.
func (d *draft) editsPolicy() bool {
	return len(d.roles.edits)+len(d.apps.edits) > 0 || d.newPlant != nil
}

// closeDraft makes any further edit fail the call.
func (d *draft) closeDraft() {
	d.verified, d.users.closed, d.roles.closed, d.apps.closed = true, true, true, true
}

// freeze keeps the checked records as they are, so that no pointer which the handler still holds can change them.
func (d *draft) freeze() {
	d.users.freeze()
	d.roles.freeze()
	d.apps.freeze()
}

// plant returns the plant record to read.
func (t *tx) plant() *PlantRecord {
	if t.newPlant != nil {
		return t.newPlant
	}
	return t.found.plant
}

// changePlant returns the plant record to edit in place.
func (t *tx) changePlant() *PlantRecord {
	if t.verified {
		t.store.Fail(errEditAfterCheck())
	}
	if t.newPlant == nil {
		t.newPlant = plantRecord.Get(t.users.base)
	}
	return t.newPlant
}

func (t *tx) saveDraft() {
	for key := range t.users.byName {
		t.concerned = append(t.concerned, key)
	}
	if t.newPlant != nil {
		plantRecord.Put(t.store, t.newPlant)
	}
	t.users.save(t.store)
	t.roles.save(t.store)
	t.apps.save(t.store)
}

// ChangeSeparations returns the separations, to edit in place.
func (w *Write) ChangeSeparations() *[]api.Separation {
	w.tx.separationsGiven = true
	return &w.tx.changePlant().Separations
}

// ChangeSettings edits settings and parameters, key by key. From then on, w.Settings are the new ones.
func (w *Write) ChangeSettings(values, params map[string]api.Value) error {
	if len(values)+len(params) == 0 {
		return nil
	}
	defaults := settings.Values(settings.Default())
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if _, known := defaults[key]; !known {
			err := api.NewError(api.Invalid, "gate.no_setting", "there is no setting %.64q", key)
			return listing.Suggest(err, key, slices.Collect(maps.Keys(defaults))).At("settings", key)
		}
	}
	p := w.tx.changePlant()
	p.Settings, p.Params = fields.Merge(p.Settings, values), fields.Merge(p.Params, params)
	set, err := settings.Read(p.Settings)
	if err != nil {
		return err
	}
	set.PasswordProfile = strings.ToLower(set.PasswordProfile)
	defaults = settings.Values(settings.DefaultsFor(p.Settings))
	w.Settings, p.Settings = set, settings.Values(set)
	maps.DeleteFunc(p.Settings, func(key string, value api.Value) bool { return value == defaults[key] })
	return nil
}
