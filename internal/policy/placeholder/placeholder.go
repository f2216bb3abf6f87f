// Package placeholder reads the {{…}} references in an application's command,
// environment and standard input. Of this project it may import only ism/api.
package placeholder

import (
	"strings"

	"github.com/icp/icp/ism/api"
)

// A Kind is what a placeholder stands for.
type Kind string

// The kinds. Secret and File name a stored value.
const (
	Secret   Kind = "secret"
	File     Kind = "file"
	User     Kind = "user"
	Function Kind = "function"
)

// A Ref is one placeholder.
type Ref struct {
	Kind Kind
	Name string
}

// Expand replaces each placeholder in text by what value returns for it, in
// one pass: a replacement is never read again. "{{{{" stands for "{{".
func Expand(text string, value func(Ref) string) (string, error) {
	var out strings.Builder
	for {
		before, rest, found := strings.Cut(text, "{{")
		out.WriteString(before)
		if !found {
			return out.String(), nil
		}
		if after, escaped := strings.CutPrefix(rest, "{{"); escaped {
			out.WriteString("{{")
			text = after
			continue
		}
		inner, after, closed := strings.Cut(rest, "}}")
		ref, known := parse(inner)
		if !closed || !known {
			return "", api.NewError(api.Invalid, "placeholder.not_placeholder", "%.40q is not a placeholder", "{{"+strings.TrimSuffix(rest, after)).
				WithHint("Write {{secret:NAME}}, {{file:NAME}}, {{user}} or {{function}}, or {{{{ for two plain braces.")
		}
		out.WriteString(value(ref))
		text = after
	}
}

// Refs lists the placeholders in text.
func Refs(text string) ([]Ref, error) {
	var refs []Ref
	_, err := Expand(text, func(r Ref) string {
		refs = append(refs, r)
		return ""
	})
	return refs, err
}

func parse(inner string) (Ref, bool) {
	kind, name, named := strings.Cut(inner, ":")
	ref := Ref{Kind(strings.TrimSpace(kind)), strings.TrimSpace(name)}
	switch ref.Kind {
	case Secret, File:
		return ref, ref.Name != ""
	case User, Function:
		return ref, !named
	}
	return ref, false
}
