package ism

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A lifetime is a duration, or "never", which is zero.
type lifetime struct{ duration }

func (l lifetime) MarshalText() ([]byte, error) {
	if l.Duration == 0 {
		return []byte("never"), nil
	}
	return l.duration.MarshalText()
}

func (l *lifetime) UnmarshalText(text []byte) error {
	if l.Duration = 0; strings.EqualFold(strings.TrimSpace(string(text)), "never") {
		return nil
	}
	if err := l.duration.UnmarshalText(text); err != nil {
		return fmt.Errorf("%w, nor never", err)
	}
	return nil
}

// An allowedTime is a duration, or none at all: 0, with or without a unit, or "off".
type allowedTime struct{ duration }

func (a allowedTime) MarshalText() ([]byte, error) {
	if a.Duration == 0 {
		return []byte("off"), nil
	}
	return a.duration.MarshalText()
}

func (a *allowedTime) UnmarshalJSON(data []byte) error {
	text := strings.TrimSpace(api.Value(data).String())
	if text = strings.Trim(text, `"`); strings.EqualFold(text, "off") || strings.TrimRight(text, " smhdSMHD") == "0" {
		a.Duration = 0
		return nil
	}
	if err := a.UnmarshalText([]byte(text)); err != nil {
		return fmt.Errorf("%w, nor 0", err)
	}
	return nil
}

// A wordList is written as a list, or as text with commas or line breaks between its members.
type wordList []string

func (w wordList) MarshalJSON() ([]byte, error) { return json.Marshal(append([]string{}, w...)) }

func (w *wordList) UnmarshalJSON(data []byte) error {
	var given []string
	var text string
	if json.Unmarshal(data, &text) == nil {
		given = strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(",，\r\n", r) })
	} else if json.Unmarshal(data, &given) != nil {
		return errors.New(`it is a list of words, such as ["one", "another"]`)
	}
	*w = nil
	for _, word := range given {
		if word = strings.TrimSpace(word); word != "" {
			*w = append(*w, word)
		}
	}
	return nil
}
