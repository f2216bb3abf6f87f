package authn

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A list of leaked passwords holds few of 15 characters. What people choose at
// that length is a short favourite stretched with a pattern, so a password is
// cut into the fewest pieces that a guesser would try as one: a known word, a
// year, a run, a repeat, or failing those a single character.

// fewestPieces is the least that a password must need.
const fewestPieces = 6

// What a piece is, in words that complete "it is mostly".
const (
	ownName    = "the user's own name"
	plantWord  = "a word that this plant has ruled out"
	ownProduct = "the name of this program"
	commonWord = "words that many passwords have"
	repetition = "repetition"
	sequence   = "a sequence"
	walk       = "a walk over the keyboard"
)

type piece struct {
	length int
	kind   string // empty for a single character
}

// guessable says what makes a password easy to guess, or returns "".
func (r Rules) guessable(password string) string {
	text := squeezed(password)
	words := r.words()
	if !r.RefuseCommon {
		if i := slices.IndexFunc(words, func(w word) bool { return slices.Equal(w.letters, unmasked(text)) }); i >= 0 {
			return words[i].kind
		}
		return ""
	}
	if slices.Contains(strings.Fields(sayings), string(text)) {
		return "a well-known saying"
	}
	repeats := repeatsIn(text)
	covered, pieces := map[string]int{}, cut(text, words, append(patternsIn(text), repeats))
	if len(pieces) >= fewestPieces {
		// Repeating a word does not make a password longer.
		if fresh := repeats.leaves(); fresh < 2*fewestPieces && 2*fresh <= len(text) {
			return repetition
		}
		return ""
	}
	for _, p := range pieces {
		covered[p.kind] += p.length
	}
	most := repetition
	for _, kind := range []string{commonWord, sequence, walk, ownProduct, plantWord, ownName} {
		if covered[kind] >= max(covered[most], 1) {
			most = kind
		}
	}
	return most
}

type word struct {
	letters []rune // unmasked
	kind    string
}

// words lists those that count, the most important first.
func (r Rules) words() (words []word) {
	add := func(kind string, texts ...string) {
		for _, text := range texts {
			if letters := unmasked(squeezed(text)); len(letters) > 1 {
				words = append(words, word{letters, kind})
			}
		}
	}
	for _, name := range r.Own {
		add(ownName, name)
		add(ownName, strings.FieldsFunc(name, func(c rune) bool { return !unicode.IsLetter(c) })...)
	}
	add(plantWord, r.Blocked...)
	if r.RefuseCommon {
		add(ownProduct, "icp", "integrated control panel")
		add(commonWord, strings.Fields(commonWords)...)
	}
	return words
}

// squeezed drops case, and what people put between words.
func squeezed(s string) []rune {
	return slices.DeleteFunc([]rune(strings.ToLower(norm.NFKC.String(s))), func(c rune) bool {
		return unicode.IsSpace(c) || strings.ContainsRune("-_.,", c)
	})
}

// unmasked undoes the usual disguises, as in p@ssw0rd.
func unmasked(text []rune) []rune {
	const masks, letters = "01l!34@5$7", "oiiieaasst"
	out := slices.Clone(text)
	for i, c := range out {
		if at := strings.IndexRune(masks, c); at >= 0 {
			out[i] = rune(letters[at])
		}
	}
	return out
}

// cut returns the fewest pieces that make up text.
func cut(text []rune, words []word, runs []run) (pieces []piece) {
	plain := unmasked(text)
	count, best := make([]int, len(text)+1), make([]piece, len(text)) // for the text from each place on
	for i := len(text) - 1; i >= 0; i-- {
		count[i], best[i] = count[i+1]+1, piece{length: 1}
		try := func(kind string, shortest, longest int) {
			for n := shortest; n <= longest; n++ {
				if count[i+n]+1 < count[i] || count[i+n]+1 == count[i] && n > best[i].length {
					count[i], best[i] = count[i+n]+1, piece{n, kind}
				}
			}
		}
		for _, w := range words {
			if n := len(w.letters); n <= len(text)-i && slices.Equal(plain[i:i+n], w.letters) {
				try(w.kind, n, n)
			}
		}
		for _, r := range runs {
			try(r.kind, r.shortest, r.lengths[i])
		}
		if i+4 <= len(text) && isYear(string(text[i:i+4])) {
			try(commonWord, 4, 4)
		}
	}
	for i := 0; i < len(text); i += best[i].length {
		pieces = append(pieces, best[i])
	}
	return pieces
}

func isYear(s string) bool {
	return (strings.HasPrefix(s, "19") || strings.HasPrefix(s, "20")) && strings.Trim(s, "0123456789") == ""
}

// A run is a stretch in which each character follows from an earlier one.
type run struct {
	kind     string
	shortest int
	lengths  []int // of the longest from each place
}

// leaves counts the characters that are in no such run.
func (r run) leaves() (n int) {
	end := 0
	for i, length := range r.lengths {
		if length >= r.shortest {
			end = max(end, i+length)
		}
		if i >= end {
			n++
		}
	}
	return n
}

// repeatsIn finds what has stood earlier in the text.
func repeatsIn(text []rune) run {
	r := run{repetition, 3, make([]int, len(text))}
	for back := 1; back < len(text); back++ {
		for i, length := len(text)-1, 0; i >= back; i-- {
			length++
			if text[i] != text[i-back] {
				length = 0
			}
			r.lengths[i] = max(r.lengths[i], length)
		}
	}
	return r
}

func patternsIn(text []rune) []run {
	measure := func(kind string, shortest, stride int, follows func(a, b rune) bool) run {
		r := run{kind, shortest, make([]int, len(text))}
		for i := len(text) - 1; i >= 0; i-- {
			r.lengths[i] = min(stride, len(text)-i)
			if i+stride < len(text) && follows(text[i], text[i+stride]) {
				r.lengths[i] = r.lengths[i+1] + 1
			}
		}
		return r
	}
	next := func(a, b rune) bool { return max(a-b, b-a) <= 1 || a == '9' && b == '0' || a == '0' && b == '9' }
	runs := []run{
		measure(repetition, 2, 1, func(a, b rune) bool { return a == b }),
		measure(sequence, 3, 1, next),
		measure(sequence, 6, 2, next), // a1b2c3
	}
	for layout := range strings.Lines(keyboards) {
		runs = append(runs, measure(walk, 4, 1, neighbours(layout)))
	}
	return runs
}

// neighbours returns the test for two keys that touch.
func neighbours(layout string) func(a, b rune) bool {
	type place struct{ row, column int }
	places := map[rune]place{}
	for row, keys := range strings.Fields(layout) {
		for level := range strings.SplitSeq(keys, "¦") {
			for column, key := range []rune(level) {
				places[key] = place{row, column}
			}
		}
	}
	return func(a, b rune) bool {
		from, onFrom := places[a]
		to, onTo := places[b]
		return onFrom && onTo && max(from.row-to.row, to.row-from.row, from.column-to.column, to.column-from.column) == 1
	}
}
