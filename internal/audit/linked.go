package audit

// Linked returns the hash of a line, if that is the one it claims after a
// record with the previous hash.
func Linked(previous string, line []byte) (hash string, ok bool) {
	end := len(line) - tailLength
	if end < 1 {
		return "", false
	}
	hash = link(previous, append(line[:end:end], '}'))
	return hash, string(line[end:]) == hashMember+hash+`"}`
}
