package names

// Nearest returns the candidate that typed is most likely a misspelling of, or
// "" if none is close.
func Nearest(typed string, candidates []string) string {
	word := []rune(Key(typed))
	best, limit := "", min(len(word)/3+1, 3)
	if len(word) > MaxLength {
		return ""
	}
	for _, c := range candidates {
		if d := distance(word, []rune(Key(c))); d <= limit {
			best, limit = c, d-1
		}
	}
	return best
}

// distance counts the insertions, deletions, substitutions and swaps of
// neighbours that turn a into b.
func distance(a, b []rune) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, last, row = last, row, older
		row[0] = i + 1
		for j := range b {
			replace := last[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
