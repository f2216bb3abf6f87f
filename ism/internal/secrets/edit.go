package secrets

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
)

func setValue(w *gate.Write, req api.ConfigSetRequest) (api.StoredValue, error) {
	w.Detail["name"] = plain.Clip(req.Name, 512)
	app, err := w.ManageApp(req.App)
	if err != nil {
		return api.StoredValue{}, err
	}
	index := IndexOf(w.Read, app.Record())
	v, fault := index.prepare(req)
	if fault != nil {
		return api.StoredValue{}, fault
	}
	w.Detail["name"], w.Detail["before"] = v.Name, v.Version
	if req.FixedPath != nil && *req.FixedPath != v.FixedPath {
		w.Detail["fixed_path_before"], w.Detail["fixed_path"] = v.FixedPath, *req.FixedPath
		v.FixedPath = *req.FixedPath
	}
	version := api.ValueVersion{By: w.Caller.Account.Name, Current: true}
	if req.Keep {
		req.Data, version.Note = Content(w.Read, index, v.Name, v.Version), fmt.Sprintf("contents of version %d", v.Version)
		w.Detail["from"] = v.Version
	}
	w.Detail["version"] = AddVersion(w, app, index, v, req.Data, version).Version
	reply := *v
	if !req.Keep {
		reply.Warning = index.likelyMistakes(v, req.Data)
	}
	return reply, nil
}

// prepare checks a request, and returns the value that it sets. It adds a new one to the index.
func (index *Index) prepare(req api.ConfigSetRequest) (*api.StoredValue, *api.Error) {
	name, err := names.Plain("stored value", req.Name)
	if err != nil {
		return nil, err.At("name")
	}
	if len(req.Data) > api.MaxValueSize {
		return nil, api.NewError(api.Invalid, "secrets.value_larger_than_mib",
			"the value of %s is larger than %d MiB", name, api.MaxValueSize>>20).At("data")
	}
	if req.Keep && len(req.Data) > 0 {
		return nil, api.NewError(api.Invalid, "secrets.contents_cannot_both_kept_replaced",
			"the contents of %s cannot be both kept and replaced", name).At("keep")
	}
	if index.Value(name) == nil {
		if req.Keep {
			return nil, api.NewError(api.NotFound, "secrets.no_stored_value_whose_contents",
				"%s has no stored value %s whose contents could be kept", index.app.Name, name).At("keep")
		}
		if len(index.Values) >= maxValues {
			return nil, api.NewError(api.Invalid, "secrets.already_stored_values",
				"%s already has %d stored values, which is the limit", index.app.Name, maxValues)
		}
		index.Values = append(index.Values, api.StoredValue{Name: name})
		slices.SortFunc(index.Values, func(a, b api.StoredValue) int { return strings.Compare(names.Key(a.Name), names.Key(b.Name)) })
	}
	v := index.Value(name)
	if req.Replaces != nil && *req.Replaces != v.Version {
		return nil, gate.ErrConflict(api.Say("thing.stored_value", "the stored value %s", v.Name))
	}
	if path := nilsafe.Value(req.FixedPath); path != "" {
		if err := policy.CheckFixedPath(path); err != nil {
			return nil, err.At("fixed_path")
		}
		if i := slices.IndexFunc(index.Values, func(o api.StoredValue) bool { return o.FixedPath == path && o.Name != v.Name }); i >= 0 {
			return nil, api.NewError(api.Invalid, "secrets.stored_value_already_fixed_path",
				"the stored value %s already has the fixed path %s", index.Values[i].Name, path).At("fixed_path")
		}
	}
	return v, nil
}

func rollBackValue(w *gate.Write, ref api.ConfigRef) (api.StoredValue, error) {
	f, err := findValue(w.Read, ref)
	if err != nil {
		return api.StoredValue{}, err
	}
	old, err := f.version(w.Read, ref.Version)
	if err != nil {
		return api.StoredValue{}, err
	}
	w.Detail["before"], w.Detail["from"] = f.value.Version, old.Version
	version := api.ValueVersion{By: w.Caller.Account.Name, Note: fmt.Sprintf("rolled back to version %d", old.Version), Current: true}
	w.Detail["version"] = AddVersion(w, f.app, f.index, f.value, old.Data, version).Version
	return *f.value, nil
}

func removeValue(w *gate.Write, ref api.ConfigRef) (api.None, error) {
	f, err := findValue(w.Read, ref)
	if err != nil {
		return api.None{}, err
	}
	app, index, v := f.app, f.index, f.value
	if ref.Version != 0 && ref.Version != v.Version {
		return api.None{}, gate.ErrConflict(api.Say("thing.stored_value", "the stored value %s", v.Name))
	}
	name := v.Name
	w.Detail["before"] = v.Version
	for _, old := range historyOf(w.Read, index, name) {
		contentTable.Delete(w, app, contentName(name, old.Version))
	}
	historyTable.Delete(w, app, name)
	index.Values = slices.DeleteFunc(index.Values, func(o api.StoredValue) bool { return o.Name == name })
	if len(index.Values) == 0 {
		indexTable.Delete(w, app, "")
	} else {
		indexTable.Put(w, app, "", index)
	}
	return api.None{}, nil
}
