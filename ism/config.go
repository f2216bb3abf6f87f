package ism

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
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
		for _, name := range s.missing(c.policy.Node(ref.App), everySystem...) {
			list = append(list, api.StoredValue{Name: name})
		}
	}
	return append(list, s.Values...), nil
}

var everySystem = []string{"linux", "windows", "darwin"}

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
