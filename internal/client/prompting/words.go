package prompting

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// Who names the person whose action p is.
func Who(p api.Prompt) string {
	if p.FullName == "" {
		return p.User
	}
	return p.FullName + " (" + p.User + ")"
}

// What names the action in a few words.
func What(p api.Prompt) string {
	if s := p.Signing; s != nil {
		return "Sign " + cmp.Or(s.Record, "a record") + " as " + s.Meaning
	}
	return p.Title
}

// Wanted says what p waits for next, to its own user.
func Wanted(p api.Prompt) string {
	switch {
	case p.Signing != nil:
		return "your signature"
	case p.Needs.Reauth:
		return "your password"
	}
	return "a second person with the role " + p.Needs.Approval
}

// A Line is one labelled line of plain text. With no label, it continues the one above.
type Line struct{ Label, Text string }

// Details says all that answering p would agree to. The labels are icp's own,
// so nothing that a program sends can be mistaken for one.
func Details(p api.Prompt) (lines []Line) {
	add := func(label string, texts ...string) {
		for _, text := range texts {
			if text != "" {
				lines, label = append(lines, Line{label, plain.Line(text)}), ""
			}
		}
	}
	add("Application", p.AppTitle)
	if s := p.Signing; s != nil {
		add("Record", s.Record)
		add("Meaning", s.Meaning)
		digest := strings.TrimPrefix(s.Digest, "sha256:")
		add("SHA-256", digest[:len(digest)/2], digest[len(digest)/2:])
		return lines
	}
	if p.Launch == "" {
		add("To launch", p.Title+" ("+p.Path+")")
	} else {
		add("To do", p.Title+" ("+p.Path+")")
	}
	args := slices.Clone(p.Args)
	for i, arg := range args {
		if arg == "" || strings.ContainsAny(arg, ` "`) {
			args[i] = strconv.Quote(arg)
		}
	}
	add("Arguments", strings.Join(args, " "))
	add("Reason", p.RequesterReason)
	add("Form", pairs(p.Form)...)
	add("Data", pairs(p.Data)...)
	return lines
}

func pairs(values map[string]api.Value) (texts []string) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		texts = append(texts, key+" = "+cmp.Or(values[key], "null").String())
	}
	return texts
}
