package widget

import (
	"slices"
	"strings"
)

// A Binding is a row of the one table that drives dispatch, the footer and the help.
type Binding struct {
	Keys  string // as Bubble Tea spells them, between spaces; the first is the one shown
	Help  string // a word or two
	Run   func()
	Quiet bool // left out of the footer
}

// Bind returns a binding that the footer shows.
func Bind(keys, help string, run func()) Binding { return Binding{Keys: keys, Help: help, Run: run} }

// BindQuiet returns a binding that only the help shows.
func BindQuiet(keys, help string, run func()) Binding {
	return Binding{Keys: keys, Help: help, Run: run, Quiet: true}
}

// Dispatch runs the first binding that has the key.
func Dispatch(table []Binding, key string) bool {
	for _, b := range table {
		if slices.Contains(strings.Fields(b.Keys), key) {
			b.Run()
			return true
		}
	}
	return false
}

// KeyCap spells a key as a keyboard does.
func KeyCap(key string) string {
	switch key {
	case "up":
		return "↑"
	case "down":
		return "↓"
	case "left":
		return "←"
	case "right":
		return "→"
	case "pgup":
		return "PgUp"
	case "pgdown":
		return "PgDn"
	}
	if len(key) == 1 {
		return key
	}
	return strings.Join(Map(strings.Split(key, "+"), func(part string) string {
		return strings.ToUpper(part[:1]) + part[1:]
	}), "+")
}
