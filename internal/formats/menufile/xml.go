package menufile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/textfile"
)

const maxElementDepth = 32

type element struct {
	name     string
	attrs    []xml.Attr
	children []*element
	text     []byte
	line     int // of the start tag
	textLine int // where text begins
}

// parseXML reads the file and nothing else: encoding/xml has no means to fetch
// a DTD, and knows only XML's five entities.
func parseXML(source Source) (*element, error) {
	text, err := decodeXML(source)
	if err != nil {
		return nil, err
	}
	dec := xml.NewDecoder(strings.NewReader(text))
	dec.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	document := &element{}
	open := []*element{document}
	for {
		line, _ := dec.InputPos()
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		after, _ := dec.InputPos()
		parent := open[len(open)-1]
		if err != nil {
			return nil, malformed(after, parent, err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) > maxElementDepth {
				return nil, refuse(line, "", "elements are nested more than %d deep", maxElementDepth)
			}
			e := &element{name: token.Name.Local, attrs: token.Attr, line: line, textLine: after}
			parent.children, open = append(parent.children, e), append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, token...)
		case xml.Comment: // its lines count in a script's messages
			parent.text = append(parent.text, strings.Repeat("\n", after-line)...)
		}
	}
	if len(document.children) != 1 || document.children[0].name != "MenuTree" {
		return nil, refuse(1, "Check that it is the right file.", "a menu file is one <MenuTree> element, and this is not")
	}
	return document.children[0], nil
}

func malformed(line int, in *element, err error) error {
	cause := strings.TrimPrefix(err.Error(), "xml: ")
	if e, ok := errors.AsType[*xml.SyntaxError](err); ok {
		cause = e.Msg
	}
	if entity, ok := strings.CutPrefix(cause, "invalid character entity "); ok && strings.HasSuffix(entity, ";") {
		return refuse(line, "Write its text in its place. No DTD or entity is ever read.", "the entity %.40s is not expanded", entity)
	}
	hint := "Write & as &amp; and < as &lt;, and close every element."
	if isRule(in) || in.name == "GlobalDeclaration" {
		hint = "A script with && or < in it goes between <![CDATA[ and ]]>."
	}
	return refuse(line, hint, "the XML is not well formed: %.200s", cause)
}

func decodeXML(source Source) (string, error) {
	declared := declaredEncoding(source.Data)
	// A declaration that can be read as ASCII is not in UTF-16, whatever it says.
	if declared == "" || strings.HasPrefix(strings.ToLower(declared), "utf") {
		return decode(source)
	}
	if utf8.Valid(source.Data) && bytes.ContainsFunc(source.Data, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return "", refuse(1, `Save it as UTF-8, and declare encoding="UTF-8".`,
			"the file declares the encoding %.40s, but seems to be saved as UTF-8", declared)
	}
	return textfile.Decode(source.Data, declared)
}

func declaredEncoding(data []byte) string {
	declaration, ok := strings.CutPrefix(strings.TrimSpace(string(data[:min(len(data), 256)])), "<?xml")
	declaration, _, _ = strings.Cut(declaration, "?>")
	_, value, _ := strings.Cut(declaration, "encoding")
	words := strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune("=\"' \t\r\n", r) })
	if !ok || len(words) == 0 {
		return ""
	}
	return words[0]
}

// decode tries Unicode first: one encoding is given for both files, and is
// often meant for only one of them.
func decode(source Source) (string, error) {
	text, err := textfile.Decode(source.Data, "")
	if source.Encoding != "" && errors.Is(err, textfile.ErrNotUTF8) {
		return textfile.Decode(source.Data, source.Encoding)
	}
	if e, ok := errors.AsType[*textfile.LineError](err); ok && errors.Is(err, textfile.ErrNotUTF8) {
		return "", refuse(e.Line, "Name its encoding, as in --encoding iso-8859-1 or --encoding big5, or save it as UTF-8.", "%v", e.Err)
	}
	return text, err
}

func isRule(e *element) bool { return e.name == "Rule" || e.name == "rule" }

func (e *element) attr(name string) string {
	for _, a := range e.attrs {
		if a.Name == (xml.Name{Local: name}) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// allow refuses other attributes than those named, since one might restrict
// access. Those of XML's own machinery mean nothing here.
func (e *element) allow(known ...string) error {
	for i, a := range e.attrs {
		switch {
		case a.Name.Space == "xmlns", a.Name.Local == "xmlns", strings.HasPrefix(a.Name.Space, "http://www.w3.org/"):
		case a.Name.Space != "" || !slices.Contains(known, a.Name.Local):
			return refuse(e.line, suggest(a.Name.Local, known), "the attribute %.60s of <%s> has no translation", a.Name.Local, e.name)
		case slices.ContainsFunc(e.attrs[:i], func(b xml.Attr) bool { return b.Name == a.Name }):
			return refuse(e.line, "Keep one.", "<%s> has the attribute %s twice", e.name, a.Name.Local)
		}
	}
	return nil
}

// holds refuses other children than those named. With none named, e holds text
// instead; elsewhere text might be a rule that has lost its tags.
func (e *element) holds(known ...string) error {
	for _, c := range e.children {
		if !slices.Contains(known, c.name) {
			return refuse(c.line, suggest(c.name, known), "<%.60s> inside <%s> has no translation", c.name, e.name)
		}
	}
	if text := bytes.TrimSpace(e.text); len(known) > 0 && len(text) > 0 {
		return refuse(e.line, "Remove it, or put it in the element where it belongs.", "<%s> holds loose text: %.40q", e.name, text)
	}
	return nil
}

func suggest(typed string, known []string) string {
	if nearest := names.Nearest(typed, known); nearest != "" {
		return "Did you mean " + nearest + "?"
	}
	return "Remove it from the file if it does not bear on access."
}
