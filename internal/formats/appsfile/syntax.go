package appsfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// syntaxFault puts the parser's complaint into an administrator's words. The parser's
// messages often quote a character of the value, so they are not passed on whole.
func syntaxFault(source string, offset int, complaint string) *fault {
	says := func(parts ...string) bool {
		for _, part := range parts {
			if strings.Contains(complaint, part) {
				return true
			}
		}
		return false
	}
	at, _ := utf8.DecodeRuneInString(source[offset:])
	if strings.Trim(source[offset:], " \t\n") == "" {
		at, offset = '\n', len(strings.TrimRight(source, " \t\n"))
	}
	before := source[strings.LastIndexByte(source[:offset], '\n')+1 : offset]
	rest, _, _ := strings.Cut(source[offset:], "\n")
	explain := func(message, hint string) *fault { return &fault{offset: offset, message: message, hint: hint} }
	const curly = "“”„‘’‚«»＂＇"

	switch {
	case says("escape"):
		return backslashFault(offset)
	case says("nested more than"):
		return tooDeep(offset)
	case strings.ContainsRune(curly, at), says("new lines", "unterminated") && strings.ContainsAny(before+rest, curly):
		return explain("a curly quotation mark stands where a straight one belongs",
			`Retype it as " or '. Word processors change quotes as you type, so use a plain text editor.`)
	case at > unicode.MaxASCII && (unicode.IsSpace(at) || unicode.Is(unicode.Cf, at)):
		return explain("there is an invisible character here, such as a non-breaking space",
			"Retype the spaces on this line. Text copied from a web page or document often has them.")
	case strings.ContainsRune("＝，［］｛｝．＃", at):
		return explain("a full-width punctuation mark stands where an ASCII one belongs", "Switch the input method to English, and retype it.")
	case says("new lines", "unterminated") && strings.Contains(before+rest, `\"`):
		return explain("the text has no closing quote", `Between double quotes, \" does not end the text. Put a Windows path in single quotes: 'C:\Plant\'.`)
	case says("new lines", "unterminated"):
		return explain("the text has no closing quote", "Close it on the same line, or put text of several lines between ''' and '''.")
	case says("not terminated"):
		offset = max(strings.LastIndex(source, "'''"), strings.LastIndex(source, `"""`), 0)
		return explain("the text that starts with three quotes is never closed", "End it with the same three quotes.")
	case says("control characters"):
		return explain("there is a control character here", "Delete it, or retype the line.")
	case says("after array value", "array is incomplete"):
		return explain("a list lacks a comma or its closing ]", "Look at this line and the one before. A list is written [\"a\", \"b\"].")
	case says("inline table"):
		return explain("a table in braces has a stray or missing comma, or lacks its closing }", "Look at this line and the one before. It is written { a = \"1\", b = \"2\" }.")
	case says("close table name", "close array table name"):
		return explain("the heading is not closed, or a name in it needs quotes", quoteKeys)
	case says("start of key") && (at == ';' || at == '/') && strings.TrimSpace(before) == "":
		return explain("this line is neither a key nor a comment", "Start a comment with #.")
	case says("start of key", "expected key"):
		return explain("a key is missing here, or needs quotes", quoteKeys)
	case says("'=' after key"):
		return explain(`expected "key = value"`, quoteKeys)
	case says("expected value"), says("start of value") && (at == '\n' || at == '#'):
		return explain("a value is missing", `Write "" for empty text and [] for an empty list.`)
	case says("expected newline") && !strings.Contains(before, "="):
		return explain("there is more after the heading", "Give it a line of its own.")
	case says("expected newline") && strings.ContainsAny(before, `"']}`):
		return explain("there is more after the end of the value", `Give each key a line of its own. Put text that holds " in single quotes, and several values in [ ].`)
	case says("too many quotes"):
		return explain("there are too many quotes at the end of the text", "")
	}
	return explain("the value is not a number, a date, true or false, and has no quotes",
		"Put text in quotes. Write true and false in lower case, a date as 2026-12-31, and a fraction as 1.5.")
}

const quoteKeys = `A name with anything but A-Z, a-z, digits, - and _ goes in quotes, as in [apps.worksheet.functions."permits/sign"].`

func backslashFault(offset int) *fault {
	return faultAt(offset, "a backslash between double quotes starts an escape, such as \\n for a line break").
		withHint(`Put a Windows path in single quotes, as in 'C:\Plant\tool.exe', or double each backslash.`)
}
