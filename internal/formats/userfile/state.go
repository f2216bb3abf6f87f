package userfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/typed"
	"github.com/icp/icp/ism/api"
)

// SetState takes one of Options.States.
func (f *File) SetState(text string) error {
	value, meaning := cutOverride(text)
	field := Field(names.Key(meaning))
	if field != Locked && field != Enabled {
		return api.Errorf(api.Invalid, "the state %q is not VALUE=locked or VALUE=enabled", text)
	}
	f.states[squeeze(value)] = field
	return nil
}

// stateOf returns Locked or Enabled for a cell that names a state, and otherwise "".
func (f *File) stateOf(cell string) Field {
	switch word := squeeze(cell); {
	case f.states[word] != "":
		return f.states[word]
	case isClosedWord(word):
		return Locked
	case isOpenWord(word), isContractWord(word):
		return Enabled
	}
	return ""
}

func (f *File) namesState(cell string) bool { return f.stateOf(cell) != "" }

// lockingField returns Locked or Enabled for a column such as "Employment status" or "Is terminated", and otherwise "".
func (f *File) lockingField(column int) Field {
	header := f.Columns[column].Header
	isOfAccount := func(cell string) bool { return f.namesState(cell) && !isContractWord(squeeze(cell)) }
	switch {
	case headerIs(header, isStatusWord) && f.anyCell(column, isOfAccount):
		namesOnlyLeavers := !f.anyCell(column, func(cell string) bool { return cell != "" && f.stateOf(cell) != Locked })
		if namesOnlyLeavers && f.anyCell(column, func(cell string) bool { return cell == "" }) {
			return Locked
		}
		return Enabled
	case headerIs(header, isClosedWord) && !f.anyCell(column, func(cell string) bool { return cell != "" && !isYesOrNo(cell) }):
		return Locked
	}
	return ""
}

func isYesOrNo(cell string) bool { return typed.IsYes(cell) || typed.IsNo(cell) }

// findStateColumns finds the columns that lock by words such as Suspended, and asks about the first word that it does not know.
// A guess would either let a leaver in, or lock people whom no import can unlock.
func (rd *reading) findStateColumns() error {
	for _, i := range slices.Concat(rd.columns[Locked], rd.columns[Enabled]) {
		c := rd.Columns[i]
		if usual, _ := recognised(c.Header); (usual == Locked || usual == Enabled) && !rd.anyCell(i, rd.namesState) {
			continue
		}
		rd.stateColumns[i] = true
		for _, r := range rd.rows {
			cell := r.cell(i)
			if rd.namesState(cell) || isYesOrNo(cell) || rd.misaligned(r) || cell == "" && (c.Field == Locked || rd.Format == formatLDIF) {
				continue
			}
			value := strings.Join(words(cell), "_") // safe to paste into a shell
			return &Question{
				Err: rd.errorAt(r.line, "in the column %q, %.40q is not a known state of an account", c.Header, cell).
					WithHint("Say whether it locks the account."),
				About:   AboutState,
				Choices: []Choice{{value + "=locked", "Lock these accounts"}, {value + "=enabled", "Leave these accounts open"}},
			}
		}
	}
	return nil
}

func (rd reading) readLocked(column int, cell string) (bool, *api.Error) {
	switch c := rd.Columns[column]; {
	case rd.stateColumns[column] && rd.namesState(cell):
		return rd.stateOf(cell) == Locked, nil
	case cell == "" && c.Field == Locked:
		return false, nil
	case cell == "":
		return false, api.Errorf(api.Invalid, "the empty cell does not say whether the account is enabled").WithHint("Write yes or no.")
	case c.Field == AccountControl:
		const accountDisable = 0x2
		flags, err := strconv.ParseUint(cell, 10, 32)
		if err != nil {
			return false, api.Errorf(api.Invalid, "%.40q is not a number", cell)
		}
		return flags&accountDisable != 0, nil
	case typed.IsYes(cell):
		return c.Field == Locked, nil
	case typed.IsNo(cell):
		return c.Field == Enabled, nil
	case strings.EqualFold(c.Header, "pwdAccountLockedTime"):
		return true, nil
	}
	return false, api.Errorf(api.Invalid, "%.40q is neither yes nor no", cell).WithHint("Write yes or no, or map the column to another field.")
}

// leaverNotes warns of the columns that seem to say who has left, but lock nobody. Open are the rows of the users who are not locked.
func (rd reading) leaverNotes(open []row) (notes []string) {
	const advice = "If these people have left, lock them, or map the column to enabled or locked."
	for i, c := range rd.Columns {
		if c.secret || slices.Contains([]Field{Name, Email, FirstName, LastName, Locked, Enabled, AccountControl, Expires}, c.Field) {
			continue
		}
		inHeader := leaverWord(c.Header) != "" || slices.ContainsFunc(words(c.Header), isEndWord)
		var users []string
		var filled bool
		sign := "marks them"
		for _, r := range open {
			cell := r.cell(i)
			filled = filled || cell != ""
			word := leaverWord(cell)
			if word != "" && users == nil {
				sign = fmt.Sprintf("says %q", word)
			}
			if word != "" || inHeader && cell != "" && !typed.IsNo(cell) {
				users = append(users, fmt.Sprintf("%s (line %d)", rd.best(r, Name), r.line))
			}
		}
		if users != nil {
			notes = append(notes, fmt.Sprintf("The column %q locks nobody, though it %s: %s. %s", c.Header, sign, listFirst(users), advice))
		} else if filled && c.Field == Attribute && headerIs(c.Header, isStatusWord) && !headerIs(c.Header, isRegionWord) {
			notes = append(notes, fmt.Sprintf("The column %q locks nobody. If it says who has left, map it to enabled or locked.", c.Header))
		}
	}
	return notes
}

// leaverWord returns a word of text that suggests a closed account, or "".
func leaverWord(text string) string {
	all := words(text)
	if whole := strings.Join(all, ""); isClosedWord(whole) {
		return strings.Join(all, " ")
	}
	for i, word := range all {
		// Short words such as "left" and "baja" have other meanings before a noun.
		if isClosedWord(word) && (len(word) > 4 || i == len(all)-1 || all[i+1][0] <= '9') {
			return word
		}
		// Chinese and Japanese have no spaces, and their words for this have two characters.
		if !isASCII(word) {
			for runes := []rune(word); len(runes) > 1; runes = runes[1:] {
				if pair := string(runes[:2]); isClosedWord(pair) {
					return pair
				}
			}
		}
	}
	return ""
}
