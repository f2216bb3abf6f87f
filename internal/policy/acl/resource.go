// Package acl decides who may do what to an application's own objects. It is
// pure: a List reads and writes its pages through functions that it is given.
//
// A resource is a path, and an entry covers all below it. A file system may ignore
// case where a database does not. To be safe with both, an allow covers only the
// spelling given, and a deny covers every spelling.
//
// Of this project it may import internal/text and ism/api.
package acl

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Limits on the resources that one request names.
const (
	MaxAsked = 100_000
	MaxSet   = 10_000
)

// Root is the resource above all others, and Any the action that covers all.
const (
	Root = "/"
	Any  = "*"
)

// Limits on a resource.
const (
	MaxLength = 1024 // bytes
	MaxDepth  = 64
)

// Resource returns a path as it is stored: in NFC, with single slashes between
// its parts and none around them. A backslash counts as a slash. It refuses
// "..", since only the application knows where that leads.
func Resource(path string) (string, *api.Error) {
	if isClean(path) {
		return path, nil
	}
	refuse := func(why string) (string, *api.Error) {
		return "", api.NewError(api.Invalid, "access.resource_wrong", "the resource %.80q %s", path, why)
	}
	switch {
	case strings.TrimSpace(path) == "":
		return "", api.NewError(api.Invalid, "access.resource_empty", "the resource is empty").WithHint("The resource above all others is %s.", Root)
	case strings.ContainsFunc(path, unicode.IsControl):
		return refuse("holds a control character")
	case strings.ContainsRune(path, utf8.RuneError):
		return refuse("is not UTF-8 text")
	}
	parts := strings.FieldsFunc(norm.NFC.String(path), func(r rune) bool { return r == '/' || r == '\\' })
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "." })
	clean := strings.Join(parts, "/")
	switch {
	case len(parts) == 0:
		return Root, nil
	case slices.ContainsFunc(parts, func(part string) bool { return strings.Trim(part, ". ") == "" }):
		return "", api.NewError(api.Invalid, "access.resource_part", `the resource %.80q has a part such as "..", of only dots and spaces`, path).
			WithHint("Resolve the path first.")
	case len(clean) > MaxLength:
		return "", api.NewError(api.Invalid, "access.resource_longer_than_bytes", "the resource %.80q… is longer than %d bytes", path, MaxLength)
	case len(parts) > MaxDepth:
		return "", api.NewError(api.Invalid, "access.resource_more_than_parts", "the resource %.80q has more than %d parts", path, MaxDepth)
	}
	return clean, nil
}

// isClean reports, without allocating, that Resource would not change a path. It may miss some such paths.
func isClean(path string) bool {
	parts, starting := 0, true
	for i := range len(path) {
		b := path[i]
		if b < ' ' || b > '~' || b == '\\' || starting && (b == '/' || b == '.' || b == ' ') {
			return false
		}
		if starting {
			parts++
		}
		starting = b == '/'
	}
	return !starting && parts <= MaxDepth && len(path) <= MaxLength
}

// Key is the same for every spelling of a clean resource. It also drops the
// dots and spaces that Windows ignores at the end of a name.
func Key(resource string) string {
	key := names.Key(resource)
	if strings.Contains(key, "./") || strings.Contains(key, " /") {
		parts := strings.Split(key, "/")
		for i, part := range parts {
			parts[i] = strings.TrimRight(part, ". ")
		}
		return strings.Join(parts, "/")
	}
	return strings.TrimRight(key, ". ")
}

// parent returns the resource above one that is not Root.
func parent(resource string) string {
	if i := strings.LastIndexByte(resource, '/'); i > 0 {
		return resource[:i]
	}
	return Root
}

// Related reports whether one of two keys is at or above the other.
func Related(a, b string) bool {
	return a == Root || b == Root || strings.HasPrefix(a+"/", b+"/") || strings.HasPrefix(b+"/", a+"/")
}

// Action returns an action's name as it is stored, which is in lower case.
func Action(name string) (string, *api.Error) {
	name, err := names.Plain("action", names.Key(name))
	if err == nil && strings.Contains(name, " ") {
		err = api.NewError(api.Invalid, "access.action_holds_space", "the action %q holds a space", name).WithHint("Put commas between actions.")
	}
	return name, err
}

// Actions is Action for the list in an entry, where Any may stand.
func Actions(given []string) ([]string, *api.Error) {
	var list []string
	for _, name := range given {
		name = strings.TrimSpace(name)
		if name != Any {
			var err *api.Error
			if name, err = Action(name); err != nil {
				return nil, err
			}
		}
		list = append(list, name)
	}
	slices.Sort(list)
	return slices.Compact(list), nil
}
