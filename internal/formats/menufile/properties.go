package menufile

import (
	"cmp"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/icp/icp/ism/api"
)

// A form is what rules take a property for. The file itself has only text.
type form string

const (
	asText   form = "text"
	asNumber form = "a number"
	asDay    form = "a day"
	asList   form = "a list"
	asDays   form = "a list of days"
)

type property struct {
	text  string
	line  int
	form  form      // empty until a rule reads it
	value api.Value // in that form
}

type properties struct {
	file  string
	byKey map[string]*property
	note  func(format string, args ...any)
}

const blanks = " \t\f"

// parseProperties reads the syntax of java.util.Properties.
func parseProperties(source Source, note func(string, ...any)) (*properties, error) {
	text, err := decode(source)
	if err != nil {
		return nil, err
	}
	p := &properties{file: source.Name, byKey: map[string]*property{}, note: note}
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		number, line := i+1, strings.TrimLeft(lines[i], blanks)
		if line == "" || line[0] == '#' || line[0] == '!' {
			continue
		}
		var whole strings.Builder
		for (len(line)-len(strings.TrimRight(line, `\`)))%2 == 1 {
			whole.WriteString(line[:len(line)-1])
			line = ""
			if i+1 < len(lines) {
				i++
				line = strings.TrimLeft(lines[i], blanks)
			}
		}
		rawKey, rawValue := splitProperty(whole.String() + line)
		key, keyOK := unescapeProperty(rawKey)
		value, valueOK := unescapeProperty(rawValue)
		if !keyOK || !valueOK {
			return nil, refuse(number, `Write a plain backslash as \\.`, `\u is not followed by four hexadecimal digits`)
		}
		value = strings.TrimSpace(value)
		if first := p.byKey[key]; first != nil && first.text != value {
			note("%s sets %s on lines %d and %d. As in Java, the later one counts.", p.file, key, first.line, number)
		}
		if strings.ContainsAny(value, `"#`) {
			note("%s:%d: as in Java, quotes and # are part of the value of %s.", p.file, number, key)
		}
		p.byKey[key] = &property{text: value, line: number}
	}
	return p, nil
}

func splitProperty(line string) (key, value string) {
	end := 0
	for ; end < len(line) && strings.IndexByte("=:"+blanks, line[end]) < 0; end++ {
		if line[end] == '\\' && end+1 < len(line) {
			end++
		}
	}
	value = strings.TrimLeft(line[end:], blanks)
	if value != "" && (value[0] == '=' || value[0] == ':') {
		value = value[1:]
	}
	return line[:end], value
}

func unescapeProperty(raw string) (string, bool) {
	var units []uint16 // \u escapes come in surrogate pairs
	runes := []rune(raw)
	for i := 0; i < len(runes); i++ {
		r := runes[i]
		if r == '\\' && i+1 < len(runes) {
			i++
			r = runes[i]
			if short := strings.IndexRune("tnrf", r); short >= 0 {
				r = rune("\t\n\r\f"[short])
			} else if r == 'u' {
				unit, err := strconv.ParseUint(string(runes[i+1:min(i+5, len(runes))]), 16, 16)
				i += 4
				if err != nil || i >= len(runes) {
					return "", false
				}
				units = append(units, uint16(unit))
				continue
			}
		}
		units = utf16.AppendRune(units, r)
	}
	return string(utf16.Decode(units)), true
}

// use fixes the form of the property that a rule reads on the given line.
func (p *properties) use(key string, as form, line int) error {
	prop := p.byKey[key]
	if prop.form != "" && prop.form != as {
		return refuse(line, "Give each use a property of its own.", "%s is read as %s, and elsewhere as %s", key, as, prop.form)
	}
	members := []string{prop.text}
	if as == asList || as == asDays {
		members = splitList(prop.text)
	}
	for i, member := range members {
		spelt, ok := string(api.Text(member)), true
		switch as {
		case asNumber:
			spelt, ok = readNumber(member)
		case asDay, asDays:
			spelt, ok = readDay(member)
			spelt = string(api.Text(spelt))
		}
		if !ok {
			return refuse(line, "Separate a list's members with commas, and name days as Mon or Monday.",
				"%s is read as %s, but %s:%d has %.40q", key, as, p.file, prop.line, member)
		}
		members[i] = spelt
	}
	prop.form, prop.value = as, api.Value(strings.Join(members, ","))
	if as == asList || as == asDays {
		prop.value = "[" + prop.value + "]"
	}
	return nil
}

// values returns every property as a parameter. One that no rule reads is a
// list if it has commas, and otherwise text.
func (p *properties) values() map[string]api.Value {
	values := make(map[string]api.Value, len(p.byKey))
	for key, prop := range p.byKey {
		if prop.form == "" && strings.Contains(prop.text, ",") {
			_ = p.use(key, asList, 0) // any text makes a list
		}
		values[key] = cmp.Or(prop.value, api.Text(prop.text))
	}
	return values
}

func splitList(text string) []string {
	var members []string
	for member := range strings.SplitSeq(text, ",") {
		member = strings.TrimSpace(member)
		if member != "" {
			members = append(members, member)
		}
	}
	return members
}

// readNumber returns a plain decimal number as both JSON and CEL spell it.
func readNumber(text string) (string, bool) {
	text = strings.TrimSpace(text)
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.Trim(text, "+-.0123456789") != "" || f > 1<<53 || f < -1<<53 {
		return "", false
	}
	return strconv.FormatFloat(f, 'f', -1, 64), true
}

// readDay returns a day's name as time.day spells it.
func readDay(text string) (string, bool) {
	text = strings.ToLower(strings.TrimSuffix(strings.TrimSpace(text), "."))
	for i, day := range []string{"Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"} {
		numeral := string([]rune("一二三四五六日")[i])
		if len(text) >= 2 && strings.HasPrefix(strings.ToLower(day), text) || text == "weds" && i == 2 ||
			text == "星期"+numeral || text == "週"+numeral || text == "周"+numeral {
			return day[:3], true
		}
	}
	return "", false
}
