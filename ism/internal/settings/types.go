package settings

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

type zone struct{ *time.Location }

func (z zone) MarshalText() ([]byte, error) { return []byte(z.String()), nil }

func (z *zone) UnmarshalText(text []byte) error {
	location, err := time.LoadLocation(string(text))
	if err != nil || len(text) == 0 {
		return fmt.Errorf("%.64q is not a time zone such as Asia/Shanghai or UTC", text)
	}
	z.Location = location
	return nil
}

// A Duration is written as 90s, 15m, 12h or 30d, and is at least a second.
type Duration struct{ time.Duration }

func (d Duration) String() string {
	const day = 24 * time.Hour
	if d.Duration > 3*day && d.Duration%day == 0 {
		return fmt.Sprintf("%dd", d.Duration/day)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.Duration.String())
}

// MarshalText writes what String returns.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText ignores letter case and spaces.
func (d *Duration) UnmarshalText(text []byte) error {
	const longest = 10 * 365 * 24 * time.Hour
	spelt, unit := strings.ToLower(strings.ReplaceAll(string(text), " ", "")), time.Duration(1)
	if days, ok := strings.CutSuffix(spelt, "d"); ok {
		spelt, unit = days+"h", 24
	}
	parsed, err := time.ParseDuration(spelt)
	if err != nil || parsed < time.Second || parsed > longest/unit {
		return fmt.Errorf("%.64q is not a time from one second to ten years, such as 15m, 12h or 30d", text)
	}
	d.Duration = parsed * unit
	return nil
}

// A lifetime is a Duration, or "never", which is zero.
type lifetime struct{ duration }

// An allowedTime is a Duration, or none at all: 0, with or without a unit, or "off".
type allowedTime struct{ duration }

// duration names the embedded field, so that the selector Duration still finds the time.Duration.
type duration = Duration

func (l lifetime) MarshalText() ([]byte, error) {
	if l.Duration == 0 {
		return []byte("never"), nil
	}
	return l.duration.MarshalText()
}

func (l *lifetime) UnmarshalText(text []byte) error {
	l.Duration = 0
	if strings.EqualFold(strings.TrimSpace(string(text)), "never") {
		return nil
	}
	if err := l.duration.UnmarshalText(text); err != nil {
		return fmt.Errorf("%w, nor never", err)
	}
	return nil
}

func (a allowedTime) MarshalText() ([]byte, error) {
	if a.Duration == 0 {
		return []byte("off"), nil
	}
	return a.duration.MarshalText()
}

func (a *allowedTime) UnmarshalJSON(data []byte) error {
	text := strings.TrimSpace(api.Value(data).String())
	text = strings.Trim(text, `"`)
	if strings.EqualFold(text, "off") || strings.TrimRight(text, " smhdSMHD") == "0" {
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
		word = strings.TrimSpace(word)
		if word != "" {
			*w = append(*w, word)
		}
	}
	return nil
}
