package roles

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
)

// SeparationIndex returns the position of a separation, or -1.
func SeparationIndex(r *gate.Read, name string) int {
	return slices.IndexFunc(r.Plant().Separations, func(s api.Separation) bool { return names.Same(s.Name, name) })
}

// PutSeparation puts s at position i, or at the end if that is negative.
func PutSeparation(w *gate.Write, i int, s api.Separation) error {
	name, err := names.Plain("separation", s.Name)
	if err != nil {
		return err.At("separations", s.Name, "name")
	}
	if other := SeparationIndex(w.Read, name); other >= 0 && other != i {
		return api.NewError(api.Invalid, "roles.already_separation", "there is already a separation %q", name).At("separations", s.Name, "name")
	}
	s.Name, s.Max, s.Kind = name, cmp.Or(s.Max, 1), cmp.Or(api.SeparationKind(names.Key(string(s.Kind))), api.Static)
	if list := w.ChangeSeparations(); i < 0 {
		*list = append(*list, s)
	} else {
		(*list)[i] = s
	}
	return nil
}

func listSeparations(r *gate.Read, _ api.None) ([]api.Separation, error) {
	return append([]api.Separation{}, r.Plant().Separations...), nil
}

func setSeparation(w *gate.Write, req api.SeparationSetRequest) (api.None, error) {
	i := -1
	if old := req.Replaces; old != nil {
		i = SeparationIndex(w.Read, old.Name)
		if i < 0 || !fields.Same(*old, w.Plant().Separations[i]) {
			return api.None{}, gate.ErrConflict(api.Say("thing.separation", "the separation %s", old.Name))
		}
	}
	return api.None{}, PutSeparation(w, i, req.Separation)
}

func removeSeparation(w *gate.Write, req api.Named) (api.None, error) {
	i := SeparationIndex(w.Read, req.Name)
	if i < 0 {
		return api.None{}, api.NewError(api.NotFound, "roles.no_separation", "there is no separation %.200q", req.Name)
	}
	list := w.ChangeSeparations()
	*list = slices.Delete(*list, i, i+1)
	return api.None{}, nil
}
