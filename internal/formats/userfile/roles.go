package userfile

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// appendRoles adds those of a cell. A group whose name no role can have is passed over, as in a directory.
// A role with such a name is refused, since somebody typed it for this import.
func (rd reading) appendRoles(roles []string, c Column, cell string) ([]string, *api.Error) {
	if isUnlisted(cell) {
		return nil, api.Errorf(api.Invalid, "PowerShell wrote the name of a type in place of the list").
			WithHint(`Export it as @{n='MemberOf';e={$_.MemberOf -join ';'}}, or map the column to ignore.`)
	}
	for _, item := range rd.listed(cell) {
		item = oneLine(item)
		if item == "" || item == "-" {
			continue
		}
		role, fault := names.Plain("role", item)
		switch {
		case fault == nil:
			roles = append(roles, role)
		case rd.Format == formatJSON || isDN(cell) || c.groups:
			rd.unfitGroups[item] = true
		default:
			return nil, fault
		}
	}
	return roles, nil
}

func isDN(cell string) bool { return hasAnyPrefix(cell, "CN=", "cn=") }

// dnJoint finds the comma or space with which some scripts join DNs.
var dnJoint = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)([^\\], *dc=[\w-]+)[, ]+(cn=)`) })

// listed returns the names in a list of names, of DNs, or of paths such as /Plant/Nights.
func (rd reading) listed(cell string) []string {
	separators, ofDirectory := ",;|\n，；、", isDN(cell)
	switch {
	case rd.Format == formatJSON:
		separators = ""
	case ofDirectory:
		separators = ";|\n"
		cell = strings.ReplaceAll(cell, `\;`, `\3B`)
		if strings.Count(cell, "CN=")+strings.Count(cell, "cn=") > 1+strings.Count(cell, ";") {
			cell = dnJoint().ReplaceAllString(cell, "$1;$2")
		}
	}
	items := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(separators+valueBreak, r) })
	for i, item := range items {
		item = strings.TrimSpace(item)
		if ofDirectory { // csvde doubles each backslash
			items[i] = cmp.Or(commonName(item), commonName(strings.ReplaceAll(item, `\\`, `\`)), item)
		} else if strings.HasPrefix(item, "/") {
			items[i] = item[strings.LastIndexByte(item, '/')+1:]
		}
	}
	return items
}

func (rd reading) groupNotes() []string {
	if len(rd.unfitGroups) == 0 {
		return nil
	}
	return []string{unfitGroupsNote(slices.Sorted(maps.Keys(rd.unfitGroups)))}
}

func unfitGroupsNote(groups []string) string {
	return "These groups were passed over, since a role cannot have such a name: " + listFirst(groups) + "."
}
