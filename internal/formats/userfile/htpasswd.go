package userfile

import "strings"

// isHtpasswd goes by the content where it can. But the oldest hashes look like
// any word, and then only the file's name tells.
func isHtpasswd(fileName, text string) bool {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		name, hash, ok := strings.Cut(line, ":")
		if !ok || strings.ContainsAny(name, ",;\t|") {
			return false
		}
		if looksHashed(hash) || strings.Contains(strings.ToLower(fileName), "passwd") {
			return true
		}
	}
	return false
}

// parseHtpasswd reads NAME:HASH lines. Apache and nginx ignore further fields.
func (f *File) parseHtpasswd(text string) error {
	f.Format = formatHtpasswd
	f.Columns = []Column{{Header: "user"}, {Header: "password"}}
	var size tally
	n := 0
	for line := range strings.Lines(text) {
		n++
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		fields := strings.SplitN(line, ":", 3)
		if len(fields) < 2 {
			return f.errorAt(n, "there is no colon between a name and a hash")
		}
		r := row{n, fields[:2]}
		trimCells(r.cells)
		if err := size.count(f, r); err != nil {
			return err
		}
		f.rows = append(f.rows, r)
	}
	return nil
}
