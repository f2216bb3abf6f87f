package menufile

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/names"
)

// maxRule is the ISM's limit on a rule. It is checked at every step, since
// variables that double each other can make a short script enormous.
const maxRule = 8 << 10

// A sort is what is known of a value when the rule is translated.
type sort int

const (
	condition sort = iota
	text
	number
	day       // time.day
	date      // time.date
	attribute // of a user: text, a number or a list, as it was stored
	parameter // takes the form that its use calls for
	array     // written in the script
	roles     // user.roles
	null
)

// How tightly CEL binds, loosest first.
const (
	choice = iota
	either
	both
	relation
	whole
)

// A term is a translated expression.
type term struct {
	sort     sort
	cel      string
	binds    int
	line     int
	literal  bool
	value    string // of a literal; the name of an attribute or parameter
	fraction bool   // a number that is a double in CEL
	members  []term // of an array
}

// within returns t's CEL for a place that needs it to bind at least so tightly.
func (t term) within(binds int) string {
	if t.binds < binds {
		return "(" + t.cel + ")"
	}
	return t.cel
}

func conditionOf(binds int, format string, args ...any) term {
	return term{sort: condition, binds: binds, cel: fmt.Sprintf(format, args...)}
}

// A translator keeps its first error, and after it does no more work.
type translator struct {
	params *properties
	err    error
}

// translate returns CEL that is true only where the script is. Where the
// script would go on with null or NaN, the CEL fails instead, which denies.
func translate(script *expr, params *properties) (string, error) {
	t := translator{params: params}
	rule := t.condition(script)
	return rule.cel, t.err
}

func (t *translator) refuse(line int, hint, format string, args ...any) term {
	if t.err == nil {
		t.err = refuse(line, hint, format, args...)
	}
	return term{}
}

func (t *translator) condition(e *expr) term {
	c := t.term(e)
	if c.sort != condition {
		return t.refuse(e.line, `Compare it with something. To JavaScript even the text "false" is true.`, "%.60s is used as a condition", c.cel)
	}
	return c
}

func (t *translator) term(e *expr) term {
	if t.err != nil {
		return term{}
	}
	var out term
	if e.kind == signToken {
		out = t.operation(e)
	} else {
		out = t.atom(e)
	}
	out.line = e.line
	if len(out.cel) > maxRule {
		return t.refuse(e.line, "Move long lists to the properties file.", "the translation is longer than %d KiB", maxRule>>10)
	}
	return out
}

func (t *translator) atom(e *expr) term {
	switch {
	case e.kind == stringToken:
		return textLiteral(e.text)
	case e.kind == numberToken:
		// With a leading zero, JavaScript reads 010 as eight.
		if n, ok := readNumber(e.text); ok && (len(e.text) < 3 || e.text[0] != '0' || e.text[1] == '.') {
			return numberLiteral(n)
		}
		return t.refuse(e.line, "Write it in plain decimals, without a leading zero.", "the number %s has no sure translation", e.token)
	case e.text == "true" || e.text == "false":
		return conditionOf(whole, "%s", e.text)
	case e.text == "null" || e.text == "undefined":
		return term{sort: null, cel: e.text}
	}
	return t.refuse(e.line, "Declare it in GlobalDeclaration, or put it in quotes if it is text.", "%s is not a variable that has a value", e.token)
}

func textLiteral(s string) term {
	return term{sort: text, binds: whole, literal: true, value: s, cel: strconv.Quote(s)}
}

func numberLiteral(n string) term {
	return term{sort: number, binds: whole, literal: true, value: n, cel: n, fraction: strings.Contains(n, ".")}
}

func (t *translator) operation(e *expr) term {
	switch e.text {
	case "||":
		return conditionOf(either, "%s || %s", t.condition(e.args[0]).within(either), t.condition(e.args[1]).within(either))
	case "&&":
		return conditionOf(both, "%s && %s", t.condition(e.args[0]).within(both), t.condition(e.args[1]).within(both))
	case "!":
		return conditionOf(relation, "!%s", t.condition(e.args[0]).within(whole))
	case "?":
		return conditionOf(choice, "%s ? %s : %s",
			t.condition(e.args[0]).within(either), t.condition(e.args[1]).within(either), t.condition(e.args[2]).within(either))
	case "-":
		if e.args[0].kind != numberToken {
			return t.refuse(e.line, vocabulary, "arithmetic has no translation")
		}
		return numberLiteral("-" + t.term(e.args[0]).cel)
	case "[":
		list := term{sort: array, binds: whole}
		for _, arg := range e.args {
			member := t.term(arg)
			if !member.literal {
				return t.refuse(arg.line, "", "an array may hold only strings and numbers")
			}
			list.members = append(list.members, member)
		}
		list.cel = celList(list.members, func(m term) string { return m.cel })
		return list
	case "(":
		return t.call(e)
	case ".":
		return t.refuse(e.line, `Read a property as in user.getProperty("title").`, ".%s has no translation", e.args[1].text)
	}
	return t.compare(e.text, t.term(e.args[0]), t.term(e.args[1]))
}

func celList(members []term, spell func(term) string) string {
	parts := make([]string, len(members))
	for i, m := range members {
		parts[i] = spell(m)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// call treats a.equals(b) as equals(a, b), and likewise the other methods.
func (t *translator) call(e *expr) term {
	callee, args := e.args[0], e.args[1:]
	if callee.is(signToken, ".") {
		callee, args = callee.args[1], append([]*expr{callee.args[0]}, args...)
	}
	name, count := callee.text, 2
	switch {
	case callee.kind != wordToken:
		return t.refuse(e.line, vocabulary, "%s is called like a function", callee.token)
	case name == "parseInt" && len(args) == 2 && args[1].is(numberToken, "10"):
		args, count = args[:1], 1
	case name == "Number" || name == "parseFloat" || name == "parseInt":
		count = 1
	case !slices.Contains([]string{"getProperty", "equals", "contains", "containsOnly", "startsWith", "endsWith"}, name):
		return t.refuse(callee.line, vocabulary, "the function %s has no translation", callee.token)
	}
	if len(args) != count {
		return t.refuse(e.line, "", "%s has the wrong number of arguments", name)
	}
	if name == "getProperty" {
		return t.property(args[0], args[1])
	}
	first := t.term(args[0])
	switch name {
	case "Number", "parseFloat":
		return t.number(first)
	case "parseInt":
		first = t.number(first)
		if first.fraction {
			return term{sort: number, binds: whole, cel: "int(" + first.cel + ")"}
		}
		return first
	case "equals":
		return t.compare("==", first, t.term(args[1]))
	case "contains":
		return t.contains(first, t.term(args[1]))
	case "containsOnly":
		return t.containsOnly(first, t.term(args[1]))
	}
	part := t.term(args[1])
	return unlessEmpty(part, conditionOf(whole, "%s.%s(%s)", t.text(first), name, t.text(part)))
}

func (t *translator) property(object, key *expr) term {
	if key.kind != stringToken {
		return t.refuse(key.line, "", "getProperty needs the property's name in quotes")
	}
	name := key.text
	out := term{sort: text, binds: whole, cel: member(object.text, name), value: name}
	switch {
	case object.is(wordToken, "user"):
		switch name {
		case "machineIP":
			out.cel = "station.ip"
		case "name", "full_name", "department", "email":
		case "roles":
			out.sort = roles
		default:
			out.sort = attribute
		}
	case object.is(wordToken, "time"):
		var known bool
		out.sort, known = map[string]sort{"day": day, "date": date, "hour": number, "minute": number}[name]
		if !known {
			return t.refuse(key.line, "Those that have one are day, date, hour and minute.", "the time property %.60q has no translation", name)
		}
	case object.is(wordToken, "param"):
		out.sort = parameter
		if t.params.byKey[name] == nil {
			return t.missingParameter(key)
		}
	case object.is(wordToken, "form"), object.is(wordToken, "data"):
		return t.refuse(object.line, "Take that part out, and add it to the function as a data_rule in apps.toml.",
			"%s is known only to the running program, so it cannot decide a menu", object.text)
	default:
		return t.refuse(object.line, "Rules read user, param and time.", "the properties of %s have no translation", object.token)
	}
	return out
}

func (t *translator) missingParameter(key *expr) term {
	if t.params.file == "" {
		return t.refuse(key.line, "Name the properties file with --params.", "the parameter %.60q has no value", key.text)
	}
	hint := "Add it there."
	if nearest := names.Nearest(key.text, slices.Sorted(maps.Keys(t.params.byKey))); nearest != "" {
		hint = fmt.Sprintf("Did you mean %q?", nearest)
	}
	return t.refuse(key.line, hint, "the parameter %.60q is not in %s", key.text, t.params.file)
}

// member returns CEL for object.name, whatever the name.
func member(object, name string) string {
	const letters = "_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	const reserved = " as break const continue else false for function if import in let loop namespace null package return true var void while "
	if name == "" || !strings.Contains(letters, name[:1]) || strings.Trim(name, letters+"0123456789") != "" || strings.Contains(reserved, " "+name+" ") {
		return object + "[" + strconv.Quote(name) + "]"
	}
	return object + "." + name
}
