package appsfile

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// setScalar makes n the scalar v, which the file spells as raw.
func (n *node) setScalar(v *unstable.Node, raw string) *fault {
	switch v.Kind {
	case unstable.String:
		n.kind, n.text = text, string(v.Data)
		n.escapes = raw[0] == '"' && hasControlEscape(raw)
		if n.escapes && startsWithDrive(raw[1:]) && hasControlEscape(raw[3:5]) {
			return backslashFault(n.offset)
		}
	case unstable.Bool:
		n.kind, n.text = boolean, raw
	case unstable.Integer, unstable.Float:
		return n.setNumber(v.Kind, raw)
	default:
		var ok bool
		n.kind, n.text, ok = readDate(raw)
		if !ok {
			return faultAt(n.offset, "this is not a date or time that exists").
				withHint("Write a date as 2026-12-31, with a time as 2026-12-31 14:30:00, and any other text in quotes.")
		}
	}
	return nil
}

// setNumber keeps the spelling where JSON shares it, so that 1.0 stays a
// fraction and no digit is rounded away.
func (n *node) setNumber(k unstable.Kind, raw string) *fault {
	n.kind, n.text = integer, strings.TrimPrefix(strings.ReplaceAll(raw, "_", ""), "+")
	if k == unstable.Float {
		n.kind = float
	} else if strings.ContainsAny(raw, "xob") {
		if i, err := strconv.ParseInt(n.text, 0, 64); err == nil {
			n.text = strconv.FormatInt(i, 10)
		}
	}
	if f, err := strconv.ParseFloat(n.text, 64); err != nil || math.IsInf(f, 0) || math.IsNaN(f) {
		return faultAt(n.offset, "this number is out of range").withHint("If it is text, put it in quotes.")
	}
	return nil
}

// readDate returns a TOML date or time in one spelling, which the ISM reads.
func readDate(raw string) (kind, string, bool) {
	var doc struct{ V any }
	if toml.Unmarshal([]byte("V="+raw), &doc) != nil {
		return 0, "", false
	}
	switch v := doc.V.(type) {
	case time.Time:
		return date, v.Format(time.RFC3339Nano), true
	case toml.LocalDateTime:
		return date, v.LocalDate.String() + " " + v.LocalTime.String(), true
	case toml.LocalDate:
		return date, v.String(), true
	case toml.LocalTime:
		return clock, v.String(), true
	}
	return 0, "", false
}

// hasControlEscape finds the escapes that a Windows path contains by accident:
// "C:\temp\new" is good TOML, with a tab and a line break in it.
func hasControlEscape(raw string) bool {
	for i := 0; i < len(raw)-1; i++ {
		if raw[i] == '\\' {
			i++
			if strings.IndexByte("btnfre", raw[i]) >= 0 {
				return true
			}
		}
	}
	return false
}

func startsWithDrive(s string) bool {
	return len(s) > 3 && s[1] == ':' && 'a' <= s[0]|0x20 && s[0]|0x20 <= 'z'
}
