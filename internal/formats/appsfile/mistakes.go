package appsfile

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
)

// expect explains a value of another kind than want.
func (n *node) expect(want kind) *fault {
	if n.kind == want {
		return nil
	}
	key := formatKey(n.key)
	flaw := faultAt(n.offset, "%.60s must be %s, not %s", key, want, n.kind)
	switch {
	case want == text && n.kind == table && n.origin == dotted:
		return flaw.withHint("A key with a dot in it goes in quotes.")
	case want == text && n.kind > text:
		return flaw.withHint("Put it in quotes.")
	case want == list && (n.key == "command" || n.key == "args"):
		return flaw.withHint(`Write each word apart, as in command = ["/opt/plant/tool", "--verbose"]. No shell splits it.`)
	case want == list:
		return flaw.withHint(`Write %s = ["a", "b"], with the brackets even around one.`, key)
	case want == table:
		return flaw.withHint(`Write %s = { NAME = "value" }.`, key)
	case want == boolean:
		return flaw.withHint("Write it without quotes.")
	case want == date:
		return flaw.withHint("Write it as 2026-12-31 or 2026-12-31 14:30:00.")
	}
	return flaw
}

func unknownKey(n *node, where string, known []string) *fault {
	flaw := faultAt(n.offset, "%s has no key %.60q", where, n.key)
	if nearest := names.Nearest(n.key, known); nearest != "" {
		return flaw.withHint("Did you mean %q?", nearest)
	}
	return flaw.withHint("Its keys are %s.", strings.Join(known, ", "))
}

// unknownField explains the key n of a record, which has only fields.
func unknownField(record, n *node, noun string, fields []field) *fault {
	known := make([]string, len(fields))
	for i, f := range fields {
		known[i] = f.key
	}
	where := "a " + noun
	switch noun {
	case "application":
		where = "an application"
	case "system":
		where = "the section for " + record.key
	}
	flaw := unknownKey(n, where, known)
	heading := n.kind == table && (n.origin == header || n.origin == implied)
	switch {
	case noun == "user" && strings.Contains(names.Key(n.key), "passw"):
		return flaw.withHint("Passwords do not belong in this file. Set one with: icp user passwd NAME")
	case n.key == "name" && noun == "user":
		return flaw.withHint(`The heading gives the user name. Did you mean "full_name"?`)
	case n.key == "name" && slices.Contains(known, "title"):
		return flaw.withHint(`The heading gives the name. Did you mean "title"?`)
	case names.Nearest(n.key, known) != "":
		return flaw
	case heading && noun == "function":
		return flaw.withHint("A function below another is named by its path, as in [apps.APP.functions.%.100q].", record.key+"/"+n.key)
	case heading && noun == "application":
		return flaw.withHint("A function's heading is [apps.APP.functions.%.60s]. A name with a dot goes in quotes.", formatKey(n.key))
	case heading && (noun == "user" || noun == "role"):
		return flaw.withHint("A name with a dot goes in quotes, as in [%ss.%.100q].", noun, record.key+"."+n.key)
	case noun == "user":
		flaw.hint += " Anything else about a user goes in attributes."
	}
	return flaw
}
