package api

import (
	"fmt"
	"io"
)

// A Phrase is a sentence, or a part of one, as data. A front end that knows the Key can word it in its own way or
// language. Any other shows the Text. A key keeps its meaning and the order of its arguments in every release.
type Phrase struct {
	// Key is empty for a plain value, such as a name or a number, and for text from another system.
	Key  string   `json:"key,omitempty"`
	Args []Phrase `json:"args,omitempty"`
	// Text is in English, with the arguments filled in.
	Text string `json:"text"`
}

// Say returns a Phrase whose Text is formatted as by fmt.Sprintf. An argument that is a Phrase or an *Error keeps its key.
// Any other is cut as short as its verb says, so the arguments never hold more than the Text does.
func Say(key, format string, args ...any) Phrase {
	text := fmt.Sprintf(format, args...)
	return Phrase{Key: key, Args: argumentsOf(format, args), Text: text}
}

// String returns the Text.
func (p Phrase) String() string { return p.Text }

// IsZero reports whether p says nothing.
func (p Phrase) IsZero() bool { return p.Text == "" }

func argumentsOf(format string, args []any) []Phrase {
	if len(args) == 0 {
		return nil
	}
	phrases, catchers := make([]Phrase, len(args)), make([]any, len(args))
	for i, arg := range args {
		catchers[i] = catcher{arg, &phrases[i]}
	}
	fmt.Fprintf(io.Discard, format, catchers...)
	return phrases
}

// A catcher stands in for one argument of a format, to learn the verb that it is printed with.
type catcher struct {
	arg  any
	into *Phrase
}

func (c catcher) Format(state fmt.State, verb rune) {
	if verb == 'q' {
		verb = 's' // quotation marks belong to the sentence
	}
	text := fmt.Sprintf(fmt.FormatString(state, verb), c.arg)
	whole, _ := c.arg.(Phrase)
	if err, ok := c.arg.(*Error); ok && err != nil {
		whole = err.Phrase()
	}
	if whole.Text != text {
		whole = Phrase{Text: text}
	}
	*c.into = whole
}
