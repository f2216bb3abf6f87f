package module

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// Limits on an answer.
const (
	MaxReply   = 2 << 20 // bytes
	MaxObjects = 5000
	MaxFields  = 64 // of an object or an event
)

// Get returns the field with that name, in any case.
func Get(object api.Fields, name string) string {
	for have, value := range object {
		if strings.EqualFold(have, name) {
			return value
		}
	}
	return ""
}

// ParseReply returns the objects in an answer, which may be in either format
// whichever the event had.
func ParseReply(data []byte) ([]api.Fields, error) {
	text, err := textfile.Decode(data, declaredEncoding(data))
	if err != nil {
		return nil, err
	}
	var b builder
	text = strings.TrimSpace(text)
	switch {
	case text == "":
	case text[0] == '<':
		err = b.readXML(text)
	case text[0] == '{':
		err = b.readJSON(text)
	default:
		err = errors.New("it is neither a JSON object nor XML")
	}
	if err != nil {
		return nil, err
	}
	return b.objects, nil
}

// declaredEncoding returns the code page that an XML declaration names. A
// declaration that can be read as ASCII is not UTF-16, whatever it claims.
func declaredEncoding(data []byte) string {
	if !bytes.HasPrefix(data, []byte("<?xml")) {
		return ""
	}
	found := regexp.MustCompile(`^<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)`).FindSubmatch(data)
	if found == nil || bytes.HasPrefix(bytes.ToLower(found[1]), []byte("utf")) {
		return ""
	}
	return string(found[1])
}

// A builder gathers objects within the limits.
type builder struct{ objects []api.Fields }

func (b *builder) begin() error {
	if len(b.objects) == MaxObjects {
		return fmt.Errorf("it has more than %d objects", MaxObjects)
	}
	b.objects = append(b.objects, api.Fields{})
	return nil
}

// set refuses a field given twice, since two readers might take different ones.
func (b *builder) set(name, value string) error {
	n := len(b.objects)
	object := b.objects[n-1]
	for have := range object {
		if strings.EqualFold(have, name) {
			return fmt.Errorf("object %d has the field %.40q twice", n, name)
		}
	}
	switch {
	case name == "":
		return fmt.Errorf("object %d has a field with no name", n)
	case len(object) == MaxFields:
		return fmt.Errorf("object %d has more than %d fields", n, MaxFields)
	}
	object[name] = value
	return nil
}

func (b *builder) readXML(text string) error {
	dec := xml.NewDecoder(strings.NewReader(text))
	dec.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	nesting, depth, rooted := []string{"ReturnObjects", "Object", "Field"}, 0, false
	for {
		token, err := dec.Token()
		switch t := token.(type) {
		case xml.Directive:
			err = errors.New("it has a DOCTYPE or another declaration")
		case xml.EndElement:
			depth--
		case xml.StartElement:
			depth++
			switch {
			case depth > len(nesting) || t.Name.Local != nesting[depth-1] || depth == 1 && rooted:
				err = fmt.Errorf("it has <%.40s> out of place", t.Name.Local)
			case depth == 1:
				rooted = true
			case depth == 2:
				err = b.begin()
			default:
				err = b.set(attribute(t, "Name"), attribute(t, "Value"))
			}
		}
		switch {
		case errors.Is(err, io.EOF) && rooted:
			return nil
		case errors.Is(err, io.EOF):
			return errors.New("it has no <ReturnObjects>")
		case err != nil:
			return err
		}
	}
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (b *builder) readJSON(text string) error {
	var reply struct {
		Objects []json.RawMessage `json:"objects"`
	}
	if err := json.Unmarshal([]byte(text), &reply); err != nil {
		return errors.New(`it is not JSON of the form {"objects": […]}`)
	}
	for _, object := range reply.Objects {
		if err := b.readObject(object); err != nil {
			return err
		}
	}
	return nil
}

// readObject reads JSON that is known to be well formed.
func (b *builder) readObject(object []byte) error {
	dec := json.NewDecoder(bytes.NewReader(object))
	dec.UseNumber()
	if open, _ := dec.Token(); open != json.Delim('{') {
		return fmt.Errorf("object %d is not a JSON object", len(b.objects)+1)
	}
	err := b.begin()
	for err == nil && dec.More() {
		name, _ := dec.Token()
		switch value, _ := dec.Token(); value.(type) {
		case nil:
		case json.Delim:
			err = fmt.Errorf("the field %.40q of object %d is not text, a number, true or false", name, len(b.objects))
		default:
			err = b.set(fmt.Sprint(name), fmt.Sprint(value))
		}
	}
	return err
}
