package ui

import (
	"slices"
	"strings"
)

// A binding is a row of the one table that drives dispatch, the footer and the help.
type binding struct {
	keys  string // as Bubble Tea spells them, between spaces; the first is the one shown
	help  string // a word or two
	run   func()
	quiet bool // left out of the footer
}

func bind(keys, help string, run func()) binding { return binding{keys: keys, help: help, run: run} }

func quietly(keys, help string, run func()) binding {
	return binding{keys: keys, help: help, run: run, quiet: true}
}

// dispatch runs the first binding that has the key.
func dispatch(table []binding, key string) bool {
	for _, b := range table {
		if slices.Contains(strings.Fields(b.keys), key) {
			b.run()
			return true
		}
	}
	return false
}

// keyCap spells a key as a keyboard does.
func keyCap(key string) string {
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
	return strings.Join(each(strings.Split(key, "+"), func(part string) string {
		return strings.ToUpper(part[:1]) + part[1:]
	}), "+")
}
