package userfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// codePages are those that Excel and Windows save text in, by region.
var codePages = []struct{ name, region string }{
	{"windows-1252", "Western Europe"}, {"windows-1250", "Central Europe"}, {"windows-1251", "Cyrillic"},
	{"gbk", "Simplified Chinese"}, {"big5", "Traditional Chinese"}, {"shift_jis", "Japanese"}, {"euc-kr", "Korean"},
	{"windows-1254", "Turkish"}, {"windows-1257", "Baltic"}, {"windows-1253", "Greek"}, {"windows-1255", "Hebrew"},
	{"windows-1256", "Arabic"}, {"windows-874", "Thai"}, {"windows-1258", "Vietnamese"}, {"macintosh", "Mac OS"},
}

// decode returns the file's text. With no encoding named, text that is not
// Unicode is taken for Windows-1252 if every word of it could be Western
// European, and is otherwise asked about.
func (f *File) decode(data []byte, encoding string) (string, error) {
	text, err := textfile.Decode(data, encoding)
	at, located := errors.AsType[*textfile.LineError](err)
	switch {
	case err == nil:
		return text, nil
	case !located:
		return "", err
	case encoding != "" || !errors.Is(err, textfile.ErrNotUTF8):
		return "", fmt.Errorf("%s, %w", f.Name, err)
	}
	if text, err := textfile.Decode(data, "windows-1252"); err == nil && western(text) {
		f.note("The text is not UTF-8. It was read as Windows-1252 (Western Europe), so check the accents.")
		return text, nil
	}
	q := &Question{About: AboutEncoding, Err: f.errorAt(at.Line, "the text is not UTF-8, and does not show which code page it is in")}
	for _, page := range codePages {
		if text, err := textfile.Decode(data[:sampleEnd(data)], page.name); err == nil {
			q.Choices = append(q.Choices, Choice{page.name, strings.TrimSuffix(page.region+": "+foreignSample(f.Name, text), ": ")})
		}
	}
	q.Err.Advise(api.Phrase{Text: "Name its encoding, or save it again as UTF-8."})
	return "", q
}

// sampleEnd returns the end of a line some way past the first byte beyond ASCII.
func sampleEnd(data []byte) int {
	end := min(slices.IndexFunc(data, func(b byte) bool { return b >= utf8.RuneSelf })+16<<10, len(data))
	if rest := bytes.IndexAny(data[end:], "\r\n"); rest >= 0 {
		return end + rest
	}
	return len(data)
}

// foreignSample returns text by which a person can tell the right code page. It
// reads the columns first, so as not to pick a password.
func foreignSample(fileName, text string) string {
	f, err := Parse(fileName, []byte(text), Options{})
	if err != nil {
		return ""
	}
	for _, r := range f.rows {
		for i, c := range f.Columns {
			if !c.secret && !isASCII(r.cell(i)) && !f.misaligned(r) {
				return fmt.Sprintf("%.24s", r.cell(i))
			}
		}
	}
	for _, c := range f.Columns {
		if !isASCII(c.Header) {
			return fmt.Sprintf("%.24s", c.Header)
		}
	}
	return ""
}

// alphabets are the letters beyond ASCII of French, German, Spanish and
// Catalan, Portuguese, Italian, Danish and Norwegian, Swedish, and Dutch. Ý, þ,
// ð, š and ž are in none, since they far more often mean another code page.
var alphabets = []string{"àâçéèêëîïôœùûü", "äöüßé", "áéíóúüñçàèòï", "áàâãçéêíóôõú", "àèéìòù", "æøåé", "åäöé", "éëïöü"}

// western reports whether text, decoded as Windows-1252, reads as it would if
// that were right. Other scripts come out as runs of accents and symbols, and
// other Latin alphabets as words that mix the accents of several languages.
func western(text string) bool {
	apart := func(r rune) bool { return r < utf8.RuneSelf && !unicode.IsLetter(r) || r == '\u00a0' }
	for word := range strings.FieldsFuncSeq(text, apart) {
		if !isASCII(word) && !westernWord(word) {
			return false
		}
	}
	return true
}

func westernWord(word string) bool {
	if utf8.RuneCountInString(word) == 1 {
		return strings.ContainsAny(word, "àÀéÉ€°ºª§–—«»")
	}
	var accents []rune
	var plain int
	var last rune
	for _, r := range strings.TrimRight(strings.TrimLeft(word, "“‘«°"), "”’»°ºª") {
		switch {
		case r < utf8.RuneSelf:
			plain++
		case r == '’' && last != 0:
		case unicode.IsUpper(r) && unicode.IsLower(last):
			return false
		default:
			accents = append(accents, unicode.ToLower(r))
		}
		last = r
	}
	return plain > 0 && len(accents) <= plain+1 && slices.ContainsFunc(alphabets, func(alphabet string) bool {
		return strings.Trim(string(accents), alphabet) == ""
	})
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}
