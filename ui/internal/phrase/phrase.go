package ui

import (
	"fmt"
	"strings"

	"github.com/icp/icp/ism/api"
)

// explain words an error for the user: what failed, then what to do.
func explain(err error) string {
	e := api.AsError(err)
	return strings.TrimSpace(sentence(capitalised(e.Message)) + " " + sentence(e.Hint))
}

// capitalised starts a message with a capital, unless its first word may be a name.
func capitalised(message string) string {
	switch first, _, _ := strings.Cut(message, " "); first {
	case "the", "this", "that", "there", "you", "your", "no", "nobody", "nothing", "only":
		return strings.ToUpper(message[:1]) + message[1:]
	}
	return message
}

// sentence ends text with a full stop. It leaves the first letter alone, which may be a name's.
func sentence(text string) string {
	if text == "" || strings.ContainsAny(text[len(text)-1:], ".?!^") {
		return text
	}
	return text + "."
}

// count says "1 user" or "12,000 users".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func number(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

// several names the targets of an action, or the first few of many.
func several(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %s more", strings.Join(names[:most-1], ", "), number(len(names)-most+1))
	}
	return strings.Join(names, ", ")
}

// only returns text if the condition holds.
func only(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
