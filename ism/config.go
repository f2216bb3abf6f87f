package ism

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/names"
	"github.com/icp/icp/internal/plain"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// Stored values belong to an application's permanent ID. A launch reads the
// shelf and the contents that it needs, and never a history.
const (
	shelfTable   table[shelf]              = "c/" // by application
	historyTable table[[]api.ValueVersion] = "h/" // by application and name, newest first
	contentTable table[[]byte]             = "v/" // by application, name and version

	keptVersions = 100
	maxValues    = 1000
)

// A shelf lists an application's stored values, sorted by name.
type shelf struct {
	Values []api.StoredValue `json:"values"`

	app *api.App
}

func (c *call) shelfOf(app *api.App) *shelf {
	s := cmp.Or(shelfTable.get(c.records, app.ID), &shelf{})
	s.app = app
	return s
}

// readShelf is shelfOf for a call that changes nothing on it.
func (c *call) readShelf(app *api.App) *shelf {
	s := cmp.Or(c.ism.memos.shelves.get(c.records, shelfTable.key(c.records, app.ID)), &shelf{})
	s.app = app
	return s
}

// value returns nil if there is none of that name.
func (s *shelf) value(name string) *api.StoredValue {
	key := names.Key(name)
	for i := range s.Values {
		if names.Key(s.Values[i].Name) == key {
			return &s.Values[i]
		}
	}
	return nil
}

func (s *shelf) historyName(name string) string { return s.app.ID + "/" + name }

func (s *shelf) contentName(name string, version int) string {
	return fmt.Sprintf("%s/%s/%d", s.app.ID, name, version)
}

func (c *call) historyOf(s *shelf, name string) []api.ValueVersion {
	return orZero(historyTable.get(c.records, s.historyName(name)))
}

func (c *call) contentOf(s *shelf, name string, version int) []byte {
	data := contentTable.get(c.records, s.contentName(name, version))
	if data == nil {
		c.fail(store.Damaged("version %d of the stored value %s of %s is missing", version, name, s.app.Name))
	}
	return orZero(data)
}

// addVersion stores data as the newest version of v, which becomes the current
// one if version says so.
func (c *call) addVersion(s *shelf, v *api.StoredValue, data []byte, version api.ValueVersion) api.ValueVersion {
	history := c.historyOf(s, v.Name)
	version.Version, version.Size, version.Saved = 1, len(data), c.now.UTC()
	if len(history) > 0 {
		version.Version = history[0].Version + 1
	}
	if version.Current {
		v.ValueVersion = version
	}
	var kept []api.ValueVersion
	for _, old := range slices.Insert(history, 0, version) {
		if old.Current = old.Version == v.Version; len(kept) < keptVersions || old.Current {
			kept = append(kept, old)
		} else {
			contentTable.delete(c.records, s.contentName(v.Name, old.Version))
		}
	}
	data = append([]byte{}, data...) // nil would be stored as no content at all
	contentTable.put(c.records, s.contentName(v.Name, version.Version), &data)
	historyTable.put(c.records, s.historyName(v.Name), &kept)
	shelfTable.put(c.records, s.app.ID, s)
	return version
}

// openShelf returns the shelf that a request names, and reports it as touched.
func (c *call) openShelf(app string) (*shelf, error) {
	root := c.policy.Node(app)
	if root == nil || root.Function != nil {
		c.actedOnApps = append(c.actedOnApps, app)
		return nil, c.apps.unknown(app)
	}
	c.entry.Path = root.Path
	c.actedOnApps = append(c.actedOnApps, root.Path)
	return c.shelfOf(root.App), nil
}

// openValue is openShelf for an existing value.
func (c *call) openValue(ref api.ConfigRef) (*shelf, *api.StoredValue, error) {
	s, err := c.openShelf(ref.App)
	if err != nil {
		return nil, nil, err
	}
	c.detail["name"] = plain.Clip(ref.Name, 512)
	if v := s.value(ref.Name); v != nil {
		return s, v, nil
	}
	return nil, nil, api.Errorf(api.NotFound, "%s has no stored value %.200q", s.app.Name, ref.Name).
		WithHint("`icp config list %s` shows those that it has.", s.app.Name)
}

// openVersion returns the contents of the version that ref names.
func (c *call) openVersion(ref api.ConfigRef) (*shelf, api.Secret, error) {
	s, v, err := c.openValue(ref)
	if err != nil {
		return nil, api.Secret{}, err
	}
	version := cmp.Or(ref.Version, v.Version)
	if !slices.ContainsFunc(c.historyOf(s, v.Name), func(h api.ValueVersion) bool { return h.Version == version }) {
		return nil, api.Secret{}, api.Errorf(api.NotFound, "%s has no version %d", v.Name, version).
			WithHint("`icp config history %s %s` shows those that are kept.", s.app.Name, v.Name)
	}
	return s, api.Secret{Name: v.Name, Version: version, FixedPath: v.FixedPath, Data: c.contentOf(s, v.Name, version)}, nil
}

func (c *call) listValues(ref api.ConfigRef) ([]api.StoredValue, error) {
	s, err := c.openShelf(ref.App)
	if err != nil {
		return nil, err
	}
	list := []api.StoredValue{}
	if ref.Missing {
		for _, name := range s.missing(c.policy.Node(ref.App), "linux", "windows", "darwin") {
			list = append(list, api.StoredValue{Name: name})
		}
	}
	return append(list, s.Values...), nil
}

// missing lists the values that launches on some systems would need and not find.
func (s *shelf) missing(root *policy.Node, systems ...string) (missing []string) {
	for _, system := range systems {
		_, needed := needsOf(root, system)
		for _, name := range needed {
			if s.value(name) == nil && !names.Has(missing, name) {
				missing = append(missing, name)
			}
		}
	}
	return missing
}

func (c *call) valueHistory(ref api.ConfigRef) ([]api.ValueVersion, error) {
	s, v, err := c.openValue(ref)
	if err != nil {
		return nil, err
	}
	return c.historyOf(s, v.Name), nil
}

func (c *call) revealValue(ref api.ConfigRef) (api.Secret, error) {
	_, secret, err := c.openVersion(ref)
	c.detail["version"] = secret.Version
	return secret, err
}

func (c *call) setValue(req api.ConfigSetRequest) (api.StoredValue, error) {
	s, err := c.openShelf(req.App)
	if err != nil {
		return api.StoredValue{}, err
	}
	v, fault := s.place(req)
	if fault != nil {
		return api.StoredValue{}, fault
	}
	c.detail["name"], c.detail["before"] = v.Name, v.Version
	if req.FixedPath != nil && *req.FixedPath != v.FixedPath {
		c.detail["fixed_path_before"], c.detail["fixed_path"] = v.FixedPath, *req.FixedPath
		v.FixedPath = *req.FixedPath
	}
	version := api.ValueVersion{By: c.account.Name, Current: true}
	if req.Keep {
		req.Data, version.Note = c.contentOf(s, v.Name, v.Version), fmt.Sprintf("contents of version %d", v.Version)
		c.detail["from"] = v.Version
	}
	c.detail["version"] = c.addVersion(s, v, req.Data, version).Version
	return *v, nil
}

// place checks a request, and returns the value that it sets, new if need be.
func (s *shelf) place(req api.ConfigSetRequest) (*api.StoredValue, *api.Error) {
	name, err := names.Plain("stored value", req.Name)
	if err != nil {
		return nil, err.At("name")
	}
	if len(req.Data) > api.MaxValueSize {
		return nil, api.Errorf(api.Invalid, "the value of %s is larger than %d MiB", name, api.MaxValueSize>>20).At("data")
	}
	if req.Keep && len(req.Data) > 0 {
		return nil, api.Errorf(api.Invalid, "the contents of %s cannot be both kept and replaced", name).At("keep")
	}
	if s.value(name) == nil {
		if req.Keep {
			return nil, api.Errorf(api.NotFound, "%s has no stored value %s whose contents could be kept", s.app.Name, name).At("keep")
		}
		if len(s.Values) >= maxValues {
			return nil, api.Errorf(api.Invalid, "%s already has %d stored values, which is the limit", s.app.Name, maxValues)
		}
		s.Values = append(s.Values, api.StoredValue{Name: name})
		slices.SortFunc(s.Values, func(a, b api.StoredValue) int { return strings.Compare(names.Key(a.Name), names.Key(b.Name)) })
	}
	v := s.value(name)
	if req.Replaces != nil && *req.Replaces != v.Version {
		return nil, errConflict("the stored value " + v.Name)
	}
	if path := orZero(req.FixedPath); path != "" {
		if err := policy.CheckFixedPath(path); err != nil {
			return nil, err.At("fixed_path")
		}
		if i := slices.IndexFunc(s.Values, func(o api.StoredValue) bool { return o.FixedPath == path && o.Name != v.Name }); i >= 0 {
			return nil, api.Errorf(api.Invalid, "the stored value %s already has the fixed path %s", s.Values[i].Name, path).At("fixed_path")
		}
	}
	return v, nil
}

func (c *call) rollBackValue(ref api.ConfigRef) (api.StoredValue, error) {
	s, old, err := c.openVersion(ref)
	if err != nil {
		return api.StoredValue{}, err
	}
	v := s.value(old.Name)
	c.detail["before"], c.detail["from"] = v.Version, old.Version
	c.detail["version"] = c.addVersion(s, v, old.Data, api.ValueVersion{
		By: c.account.Name, Note: fmt.Sprintf("rolled back to version %d", old.Version), Current: true,
	}).Version
	return *v, nil
}

func (c *call) removeValue(ref api.ConfigRef) (api.None, error) {
	s, v, err := c.openValue(ref)
	if err != nil {
		return api.None{}, err
	}
	if ref.Version != 0 && ref.Version != v.Version {
		return api.None{}, errConflict("the stored value " + v.Name)
	}
	name := v.Name
	c.detail["before"] = v.Version
	for _, old := range c.historyOf(s, name) {
		contentTable.delete(c.records, s.contentName(name, old.Version))
	}
	historyTable.delete(c.records, s.historyName(name))
	if s.Values = slices.DeleteFunc(s.Values, func(o api.StoredValue) bool { return o.Name == name }); len(s.Values) == 0 {
		shelfTable.delete(c.records, s.app.ID)
	} else {
		shelfTable.put(c.records, s.app.ID, s)
	}
	return api.None{}, nil
}
