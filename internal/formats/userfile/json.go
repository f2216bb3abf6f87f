package userfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
)

// isJSON tells JSON from a header such as [Login],[Name].
func isJSON(text string) bool {
	text = strings.TrimSpace(text)
	return strings.HasPrefix(strings.TrimSpace(strings.TrimPrefix(text, "[")), "{") || text == "[]"
}

// A jsonList turns the users of a JSON document into rows. Each member becomes a column, and a nested one is named like profile.login.
type jsonList struct {
	*File
	dec     *json.Decoder
	size    tally
	columns map[string]int

	text         string
	line, offset int // a place in text that only moves forward
}

// parseJSON reads a list of users, or an object that has one: Keycloak and Google call it "users", and Microsoft Graph "value".
func (f *File) parseJSON(text string) error {
	f.Format = formatJSON
	l := jsonList{File: f, dec: json.NewDecoder(strings.NewReader(text)), columns: map[string]int{}, text: text, line: 1}
	err := l.readDocument()
	if _, syntax := errors.AsType[*json.SyntaxError](err); syntax || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return f.errorAt(l.nextLine(), "the JSON is damaged or incomplete").WithHint("Export it again, as one document.")
	}
	return err
}

func (l *jsonList) readDocument() error {
	first, err := l.dec.Token()
	if err == nil && first == json.Delim('[') {
		err = l.readUsers()
	} else if err == nil {
		err = l.readMembers()
	}
	if err == nil && strings.TrimSpace(l.text[l.dec.InputOffset():]) != "" {
		return io.ErrUnexpectedEOF // what follows may list more users
	}
	return err
}

func (l *jsonList) readMembers() error {
	for l.dec.More() {
		key, err := l.dec.Token()
		switch {
		case err != nil:
		case (key == "users" || key == "value") && strings.HasPrefix(l.rest(), "["):
			if _, err = l.dec.Token(); err == nil {
				err = l.readUsers()
			}
		case (key == "@odata.nextLink" || key == "nextPageToken") && strings.HasPrefix(l.rest(), `"`) && !strings.HasPrefix(l.rest(), `""`):
			l.note("The file is one page of a longer list. Import the other pages too, or those who have left may keep open accounts.")
			fallthrough
		default:
			err = l.dec.Decode(new(json.RawMessage))
		}
		if err != nil {
			return err
		}
	}
	_, err := l.dec.Token()
	return err
}

func (l *jsonList) readUsers() error {
	for l.dec.More() {
		r := row{line: l.nextLine()}
		var user json.RawMessage
		if err := l.dec.Decode(&user); err != nil {
			return err
		}
		if user[0] != '{' {
			return l.errorAt(r.line, "the list has an item that is no user")
		}
		l.addMembers(&r, "", user)
		if err := l.size.count(l.File, r); err != nil {
			return err
		}
		trimCells(r.cells)
		l.rows = append(l.rows, r)
	}
	_, err := l.dec.Token()
	return err
}

// addMembers leaves out links, Keycloak's rights of the caller, and all that lies more than one level down.
func (l *jsonList) addMembers(r *row, prefix string, object json.RawMessage) {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(object, &members) // the decoder has checked it
	for _, key := range slices.Sorted(maps.Keys(members)) {
		switch value := members[key]; {
		case hasAnyPrefix(key, "_", "@") || key == "access" && value[0] == '{':
		case value[0] == '{' && prefix == "":
			l.addMembers(r, key+".", value)
		case value[0] != '{':
			l.setCell(r, prefix+key, cellOf(value))
		}
	}
}

func (l *jsonList) setCell(r *row, header, cell string) {
	if cell == "" {
		return
	}
	i, known := l.columns[header]
	if !known {
		i, l.columns[header] = len(l.Columns), len(l.Columns)
		l.Columns = append(l.Columns, Column{Header: header})
	}
	r.cells = append(r.cells, make([]string, max(i+1-len(r.cells), 0))...)
	r.cells[i] = cell
}

// cellOf returns the text of a value, or of a list's values. A list of objects, such as credentials, has none.
func cellOf(value json.RawMessage) string {
	items := []json.RawMessage{value}
	if value[0] == '[' {
		items = nil
		_ = json.Unmarshal(value, &items) // the decoder has checked it
	}
	var texts []string
	for _, item := range items {
		text := string(item)
		if item[0] == '"' {
			_ = json.Unmarshal(item, &text)
		} else if bytes.ContainsAny(item[:1], "{[n") {
			continue
		}
		texts = append(texts, strings.ReplaceAll(text, valueBreak, ""))
	}
	return strings.Join(texts, valueBreak)
}

// rest returns the text from the decoder's next value on.
func (l *jsonList) rest() string { return strings.TrimLeft(l.text[l.dec.InputOffset():], ",: \t\r\n") }

// nextLine returns the line of the decoder's next value.
func (l *jsonList) nextLine() int {
	offset := max(len(l.text)-len(l.rest()), l.offset)
	l.line += strings.Count(l.text[l.offset:offset], "\n")
	l.offset = offset
	return l.line
}
