package secrets

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/store"
)

// A launch reads the index and the contents that it needs, and never a history.
var (
	indexTable   = gate.NewAppTable[Index]("c/")
	historyTable = gate.NewAppTable[[]api.ValueVersion]("h/") // by name; newest first
	contentTable = gate.NewAppTable[[]byte]("v/")             // by name and version
)

const (
	keptVersions = 100
	maxValues    = 1000
)

// An Index lists an application's stored values, sorted by name.
type Index struct {
	Values []api.StoredValue `json:"values"`

	app *api.App
}

// IndexOf returns an application's index, which is never nil.
func IndexOf(r *gate.Read, app *api.App) *Index {
	index := cmp.Or(indexTable.Get(r, app, ""), &Index{})
	index.app = app
	return index
}

// SharedIndexOf is a quicker IndexOf, for a caller that changes nothing in the result.
func SharedIndexOf(r *gate.Read, app *api.App) *Index {
	index := cmp.Or(indexTable.GetShared(r, app, ""), &Index{})
	index.app = app
	return index
}

// Value returns nil if there is none of that name.
func (index *Index) Value(name string) *api.StoredValue {
	key := names.Key(name)
	for i := range index.Values {
		if names.Key(index.Values[i].Name) == key {
			return &index.Values[i]
		}
	}
	return nil
}

func contentName(name string, version int) string { return fmt.Sprintf("%s/%d", name, version) }

func historyOf(r *gate.Read, index *Index, name string) []api.ValueVersion {
	return nilsafe.Value(historyTable.Get(r, index.app, name))
}

// KeptContent returns the contents of a version, or nil if that is no longer kept.
func KeptContent(r *gate.Read, app *api.App, name string, version int) *[]byte {
	return contentTable.Get(r, app, contentName(name, version))
}

// Content returns the contents of a version that the index or the history names.
func Content(r *gate.Read, index *Index, name string, version int) []byte {
	data := KeptContent(r, index.app, name, version)
	if data == nil {
		r.Fail(store.Damaged("store.version_stored_value_missing",
			"version %d of the stored value %s of %s is missing", version, name, index.app.Name))
	}
	return nilsafe.Value(data)
}

// AddVersion stores data as the newest version of v, which becomes the current
// one if version says so.
func AddVersion(w *gate.Write, app gate.App, index *Index, v *api.StoredValue, data []byte, version api.ValueVersion) api.ValueVersion {
	history := historyOf(w.Read, index, v.Name)
	version.Version, version.Size, version.Saved = 1, len(data), w.Now.UTC()
	if len(history) > 0 {
		version.Version = history[0].Version + 1
	}
	if version.Current {
		v.ValueVersion = version
	}
	var kept []api.ValueVersion
	for _, old := range slices.Insert(history, 0, version) {
		old.Current = old.Version == v.Version
		if len(kept) < keptVersions || old.Current {
			kept = append(kept, old)
		} else {
			contentTable.Delete(w, app, contentName(v.Name, old.Version))
		}
	}
	data = append([]byte{}, data...) // nil would be stored as no content at all
	contentTable.Put(w, app, contentName(v.Name, version.Version), &data)
	historyTable.Put(w, app, v.Name, &kept)
	indexTable.Put(w, app, "", index)
	return version
}
