package secrets

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// uses are the stored values that an application names anywhere. Some go to the program as a file or as its
// input, and the others as one line of text.
type uses struct{ all, asFile []string }

func usesOf(app *api.App) (u uses) {
	if app.Name == api.BuiltInApp {
		return uses{all: []string{api.DirectoryPassword}}
	}
	texts := append(slices.Collect(maps.Values(app.Headers)), app.BasicAuth)
	programs := []*api.Program{&app.Program, app.Linux, app.Windows, app.Darwin}
	for _, f := range app.Functions {
		programs = append(programs, &api.Program{Command: slices.Concat(f.Command, f.Args), Env: f.Env})
	}
	for _, p := range slices.DeleteFunc(programs, func(p *api.Program) bool { return p == nil }) {
		texts = append(slices.Concat(texts, p.Command, slices.Collect(maps.Values(p.Env))), p.Dir)
		u.asFile = slices.AppendSeq(u.asFile, maps.Keys(p.Paths))
	}
	for i, text := range append([]string{app.Stdin}, texts...) {
		refs, _ := placeholder.Refs(text) // checked when the application was stored
		for _, ref := range refs {
			if ref.Kind == placeholder.File || i == 0 {
				u.asFile = append(u.asFile, ref.Name)
			} else if ref.Name != "" {
				u.all = append(u.all, ref.Name)
			}
		}
	}
	u.all = append(u.all, u.asFile...)
	return u
}

// likelyMistakes says what looks wrong in the name or the contents of a value that has just been stored. It quotes no contents.
func (index *Index) likelyMistakes(v *api.StoredValue, data []byte) string {
	var sentences []string
	u := usesOf(index.app)
	if !names.Has(u.all, v.Name) && v.FixedPath == "" {
		unset := slices.DeleteFunc(slices.Clone(u.all), func(name string) bool { return index.Value(name) != nil })
		unused := fmt.Sprintf("%s does not refer to %s.", index.app.Name, v.Name)
		if near := names.Nearest(v.Name, append(unset, u.all...)); near != "" {
			sentences = append(sentences, fmt.Sprintf("%s Did you mean %q?", unused, near))
		} else if v.Version == 1 {
			sentences = append(sentences, unused+" Write {{secret:"+v.Name+"}} or {{file:"+v.Name+"}} where the program needs it.")
		}
	}
	line := bytes.TrimRight(data, "\r\n")
	switch {
	case len(data) == 0:
		sentences = append(sentences, "The value is empty.")
	case names.Has(u.asFile, v.Name) || v.FixedPath != "" || bytes.ContainsAny(line, "\n\x00"):
	case index.app.Name == api.BuiltInApp && v.Name == api.DirectoryPassword && len(line) < len(data): // its reader drops the line break
	case len(line) < len(data):
		sentences = append(sentences, "The value ends with a line break, which is part of it. For a password, use printf and not echo.")
	case bytes.HasPrefix(data, []byte("\ufeff")):
		sentences = append(sentences, "The value starts with a byte order mark, which is part of it.")
	case len(bytes.TrimSpace(data)) < len(data):
		sentences = append(sentences, "The value starts or ends with a space, which is part of it.")
	}
	return strings.Join(sentences, " ")
}
