package secrets

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// A found is an existing value that a request names, with the proof that the caller manages its application.
type found struct {
	app   gate.App
	index *Index
	value *api.StoredValue
}

func findValue(r *gate.Read, ref api.ConfigRef) (found, error) {
	r.Detail["name"] = plain.Clip(ref.Name, 512)
	app, err := r.ManageApp(ref.App)
	if err != nil {
		return found{}, err
	}
	index := IndexOf(r, app.Record())
	if v := index.Value(ref.Name); v != nil {
		return found{app, index, v}, nil
	}
	return found{}, api.NewError(api.NotFound, "secrets.no_stored_value", "%s has no stored value %.200q", index.app.Name, ref.Name).
		WithHint("`icp config list %s` shows those that it has.", index.app.Name)
}

// version returns the contents of a version, or of the current one for zero.
func (f found) version(r *gate.Read, number int) (api.Secret, error) {
	v := f.value
	number = cmp.Or(number, v.Version)
	if !slices.ContainsFunc(historyOf(r, f.index, v.Name), func(h api.ValueVersion) bool { return h.Version == number }) {
		return api.Secret{}, api.NewError(api.NotFound, "secrets.no_version", "%s has no version %d", v.Name, number).
			WithHint("`icp config history %s %s` shows those that are kept.", f.index.app.Name, v.Name)
	}
	return api.Secret{Name: v.Name, Version: number, FixedPath: v.FixedPath, Data: Content(r, f.index, v.Name, number)}, nil
}

func listValues(r *gate.Read, ref api.ConfigRef) ([]api.StoredValue, error) {
	app, err := r.ManageApp(ref.App)
	if err != nil {
		return nil, err
	}
	index, list := IndexOf(r, app.Record()), []api.StoredValue{}
	if ref.Missing {
		for _, name := range index.Missing(r.Policy.Node(ref.App)) {
			list = append(list, api.StoredValue{Name: name})
		}
	}
	return append(list, index.Values...), nil
}

func valueHistory(r *gate.Read, ref api.ConfigRef) ([]api.ValueVersion, error) {
	f, err := findValue(r, ref)
	if err != nil {
		return nil, err
	}
	return historyOf(r, f.index, f.value.Name), nil
}

// revealValue changes nothing. It is a write because its record must be durable before the value leaves.
func revealValue(w *gate.Write, ref api.ConfigRef) (secret api.Secret, _ error) {
	f, err := findValue(w.Read, ref)
	if err == nil {
		secret, err = f.version(w.Read, ref.Version)
	}
	w.Detail["version"] = secret.Version
	return secret, err
}
