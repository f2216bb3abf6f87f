package ism

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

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
