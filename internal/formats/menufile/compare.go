package menufile

import (
	"strconv"
	"strings"
	"time"
)

// compare follows JavaScript: beside a number, text is read as a number.
func (t *translator) compare(op string, a, b term) term {
	has := func(s sort) bool { return a.sort == s || b.sort == s }
	ordering, strict := op[0] == '<' || op[0] == '>', len(op) == 3
	if strict {
		op = op[:2]
	}
	var left, right string
	switch {
	case t.err != nil:
	case a.sort == condition && b.sort == condition && !ordering:
		left, right = a.within(whole), b.within(whole)
	case has(null) && !ordering:
		return t.isUnset(op, a, b)
	case has(number) && strict && a.sort != b.sort:
		return t.refuse(a.line, "Use == or != to compare them as numbers.", "%.60s and %.60s may differ in type, which decides a strict comparison", a.cel, b.cel)
	case has(number):
		a, b = t.number(a), t.number(b)
		left, right = a.besides(b), b.besides(a)
	case has(date):
		left, right = t.date(a), t.date(b)
	case ordering:
		return t.refuse(a.line, `JavaScript orders text by letter, so that "10" < "9". If they are numbers, put one in Number( ).`,
			"%.60s %s %.60s compares text with text", a.cel, op, b.cel)
	case has(day):
		left, right = t.day(a), t.day(b)
	default:
		left, right = t.textBesides(a, b), t.textBesides(b, a)
	}
	return conditionOf(relation, "%s %s %s", left, op, right)
}

func (t *translator) isUnset(op string, a, b term) term {
	if a.sort == null {
		a = b
	}
	switch {
	case a.sort == attribute && op == "==":
		return conditionOf(relation, "!(%s in user)", strconv.Quote(a.value))
	case a.sort == attribute:
		return conditionOf(relation, "%s in user", strconv.Quote(a.value))
	case a.sort == text && !a.literal:
		return conditionOf(relation, `%s %s ""`, a.cel, op)
	}
	return t.refuse(a.line, "Only a user's property can be missing.", "%.60s is compared with null", a.cel)
}

func (t *translator) contains(all, part term) term {
	switch {
	case t.err != nil:
		return term{}
	case all.sort == day && part.literal:
		return t.compare("==", all, part)
	case all.sort == text && all.literal && part.sort == day:
		days := term{sort: array}
		for _, name := range strings.FieldsFunc(all.value, func(r rune) bool { return strings.ContainsRune(",;| ", r) }) {
			m := textLiteral(name)
			m.line = all.line
			days.members = append(days.members, m)
		}
		return t.contains(days, part)
	case all.sort == array && part.sort == day:
		return conditionOf(relation, "time.day in %s", celList(all.members, t.day))
	case all.sort == parameter && part.sort == day:
		return conditionOf(relation, "time.day in %s", t.parameter(all, asDays))
	case (all.sort == array || all.sort == parameter) && part.sort == date:
		return t.among(all, part, t.date)
	case (all.sort == array || all.sort == parameter) && part.sort == number:
		return t.among(all, part, func(m term) string { return t.number(m).cel })
	case all.sort == array || all.sort == parameter || all.sort == roles:
		return conditionOf(relation, "%s in %s", t.text(part), t.list(all))
	case all.sort == attribute:
		return unlessEmpty(part, conditionOf(choice,
			"type(%[1]s) == list ? %[2]s in %[1]s.map(m, string(m)) : string(%[1]s).contains(%[2]s)", all.cel, t.text(part)))
	}
	return unlessEmpty(part, conditionOf(whole, "%s.contains(%s)", t.text(all), t.text(part)))
}

// unlessEmpty guards a search for part. A department or address that a script
// would find missing is empty in a rule, and so would be part of any text.
func unlessEmpty(part, search term) term {
	if part.sort != text || part.literal {
		return search
	}
	return conditionOf(both, `%s != "" && %s`, part.cel, search.within(both))
}

// among looks for a date or number in a list, each of whose members must pass check.
func (t *translator) among(list, part term, check func(term) string) term {
	members := list.members
	if list.sort == parameter {
		for _, name := range splitList(t.params.byKey[list.value].text) {
			m := textLiteral(name)
			m.line = list.line
			members = append(members, m)
		}
	}
	celList(members, check)
	if part.sort == date {
		return conditionOf(relation, "time.date in %s", t.list(list))
	}
	return conditionOf(whole, "%s.exists(m, double(m) == %s)", t.list(list), part.besides(term{fraction: true}))
}

// containsOnly is true of a list that has members, and none but those allowed.
// Text counts as a list of one.
func (t *translator) containsOnly(list, allowed term) term {
	members, test := t.list(list), ""
	if list.sort == roles {
		members += `.filter(r, r != "everyone")`
	}
	if allowed.sort == text || allowed.sort == number {
		test = "string(m) == " + t.text(allowed)
	} else {
		test = "string(m) in " + t.list(allowed)
	}
	return conditionOf(both, "size(%[1]s) > 0 && %[1]s.all(m, %[2]s)", members, test)
}

// The methods below return a term's CEL as one type, or refuse it.

func (t *translator) mismatch(v term, as form) string {
	return t.refuse(v.line, vocabulary, "%.60s is used as %s", v.cel, as).cel
}

func (t *translator) parameter(v term, as form) string {
	if t.err == nil {
		t.err = t.params.use(v.value, as, v.line)
	}
	return v.cel
}

func (t *translator) text(v term) string {
	switch {
	case v.sort == text:
		return v.cel
	case v.sort == number && v.literal:
		return strconv.Quote(v.value)
	case v.sort == attribute:
		return "string(" + v.cel + ")"
	case v.sort == parameter:
		return t.parameter(v, asText)
	}
	return t.mismatch(v, asText)
}

// textBesides does not convert an attribute where the other side is text
// that no number, truth value or list could equal.
func (t *translator) textBesides(v, other term) string {
	_, err := strconv.ParseFloat(other.value, 64)
	if v.sort == attribute && other.literal && err != nil && other.value != "true" && other.value != "false" {
		return v.cel
	}
	return t.text(v)
}

func (t *translator) number(v term) term {
	switch {
	case v.sort == number:
		return v
	case v.sort == text && v.literal:
		if n, ok := readNumber(v.value); ok {
			return numberLiteral(n)
		}
	case v.sort == parameter:
		t.parameter(v, asNumber)
		fallthrough
	case v.sort == text || v.sort == attribute:
		return term{sort: number, binds: whole, fraction: true, cel: "double(" + v.cel + ")"}
	}
	return term{cel: t.mismatch(v, asNumber)}
}

// besides returns the number t in the type that it shares with other.
func (t term) besides(other term) string {
	switch {
	case t.fraction || !other.fraction:
		return t.cel
	case t.literal:
		return t.cel + ".0"
	}
	return "double(" + t.cel + ")"
}

func (t *translator) day(v term) string {
	switch name, ok := readDay(v.value); {
	case v.sort == day:
		return v.cel
	case v.sort == parameter:
		return t.parameter(v, asDay)
	case v.literal && ok:
		return strconv.Quote(name)
	}
	return t.refuse(v.line, "Name days as Mon or Monday.", "%.60s is compared with the day, but is not a day's name", v.cel).cel
}

func (t *translator) date(v term) string {
	value := v.value
	switch {
	case v.sort == date:
		return v.cel
	case v.sort == parameter:
		value = t.params.byKey[v.value].text
	case !v.literal:
		value = ""
	}
	if _, err := time.Parse(time.DateOnly, value); err != nil {
		return t.refuse(v.line, "Write dates as 2026-12-31.", "%.60s is compared with the date, but is not surely one", v.cel).cel
	}
	return t.text(v)
}

func (t *translator) list(v term) string {
	switch v.sort {
	case array:
		return celList(v.members, t.text)
	case roles:
		return v.cel
	case attribute:
		return "(type(" + v.cel + ") == list ? " + v.cel + " : [" + v.cel + "])"
	case parameter:
		if p := t.params.byKey[v.value]; len(splitList(p.text)) == 1 {
			if strings.ContainsAny(p.text, ";|，、") {
				return t.refuse(v.line, "Separate its members with commas.", "%s is read as a list, but %s:%d seems to use another separator", v.value, t.params.file, p.line).cel
			}
			t.params.note("The parameter %s is a list of one, which matches only as a whole.", v.value)
		}
		return t.parameter(v, asList)
	}
	return "[" + t.text(v) + "]"
}
