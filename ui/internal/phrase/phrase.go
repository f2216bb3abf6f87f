// Package phrase builds the panel's English: counts, lists, sentences and errors.
// Of this project it imports only ism/api.
package phrase

import (
	"fmt"
	"strings"

	"github.com/icp/icp/ism/api"
)

// Error describes an error to the user: what failed, then what to do.
func Error(err error) string {
	e := api.AsError(err)
	return strings.TrimSpace(Sentence(capitalised(e.Message)) + " " + Sentence(e.Hint))
}

// capitalised starts a message with a capital, unless its first word may be a name.
func capitalised(message string) string {
	switch first, _, _ := strings.Cut(message, " "); first {
	case "the", "this", "that", "there", "you", "your", "no", "nobody", "nothing", "only":
		return strings.ToUpper(message[:1]) + message[1:]
	}
	return message
}

// Sentence ends text with a full stop. It leaves the first letter alone, which may be a name's.
func Sentence(text string) string {
	if text == "" || strings.ContainsAny(text[len(text)-1:], ".?!^") {
		return text
	}
	return text + "."
}

// Count says "1 user" or "12,000 users".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Number writes n with commas between the thousands.
func Number(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", Number(n/1000), n%1000)
}

// List names the targets of an action, or the first few of many.
func List(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %s more", strings.Join(names[:most-1], ", "), Number(len(names)-most+1))
	}
	return strings.Join(names, ", ")
}

// If returns text if the condition holds.
func If(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
