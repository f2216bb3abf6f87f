package gateway

import (
	"bytes"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"unicode/utf16"
)

// A short secret may be an ordinary word, and masking that would spoil good
// pages and give it away. An error page matters less, and is more likely to show a secret.
const (
	shortestInPage  = 12
	shortestInError = 4
)

// secrets are texts to overwrite, for an application that echoes its request.
type secrets [][]rune

// secretsToMask returns each text in the units that escapes count in: characters,
// bytes of UTF-8, and UTF-16.
func secretsToMask(texts []string, errorPage bool) (s secrets) {
	for _, text := range texts {
		if len(text) >= shortestInPage || len(text) >= shortestInError && errorPage {
			s = append(s, asRunes([]byte(text)), []rune(text), asRunes(utf16.Encode([]rune(text))))
		}
	}
	return slices.CompactFunc(s, slices.Equal)
}

// searchable reports whether a secret would show in a body as the bytes that mask looks for.
func searchable(h http.Header) bool {
	_, params, _ := mime.ParseMediaType(strings.ToLower(h.Get("Content-Type")))
	wide := slices.ContainsFunc([]string{"utf-16", "utf-32", "ucs", "unicode"}, func(start string) bool { return strings.HasPrefix(params["charset"], start) })
	return !wide && slices.Contains([]string{"", "identity"}, h.Get("Content-Encoding"))
}

func asRunes[Unit byte | uint16](units []Unit) []rune {
	runes := make([]rune, len(units))
	for i, unit := range units {
		runes[i] = rune(unit)
	}
	return runes
}

// mask overwrites, in shown, whatever is a secret in the text of the same length.
// It returns how many bytes at the end of text may be the start of a secret.
func (s secrets) mask(text, shown []byte) (undecided int) {
	for _, secret := range s {
		for at, b := range text {
			if !mayStart(b, secret[0]) {
				continue
			}
			m := matcher{text: text}
			copy(shown[at:], bytes.Repeat([]byte{'*'}, m.length(at, secret)))
			if m.needsMore {
				undecided = max(undecided, len(text)-at)
			}
		}
	}
	return undecided
}

// maskHeader skips the headers that frame the body.
func (s secrets) maskHeader(h http.Header) {
	for name, values := range h {
		for i, value := range values {
			if shown := []byte(value); name != "Content-Length" && name != "Content-Type" {
				s.mask([]byte(value), shown)
				values[i] = string(shown)
			}
		}
	}
}

// A maskedBody keeps its source's length, and holds back only what may be the
// start of a secret, so that a stream of events still flows.
type maskedBody struct {
	secrets secrets
	source  io.ReadCloser
	atEnd   func()

	text, shown []byte // what has been read and not passed on, before and after masking
	ready       int    // how much of it may be
	err         error
}

func (b *maskedBody) Read(p []byte) (int, error) {
	for b.ready == 0 && b.err == nil && len(p) > 0 {
		var n int
		n, b.err = b.source.Read(p)
		b.text, b.shown = append(b.text, p[:n]...), append(b.shown, p[:n]...)
		undecided := b.secrets.mask(b.text, b.shown)
		b.ready = len(b.text)
		if b.err == io.EOF { //nolint:errorlint // a Reader returns it bare
			b.atEnd()
		} else {
			b.ready -= undecided
		}
	}
	if b.ready == 0 {
		return 0, b.err
	}
	n := copy(p, b.shown[:b.ready])
	b.text, b.shown, b.ready = slices.Delete(b.text, 0, n), slices.Delete(b.shown, 0, n), b.ready-n
	return n, nil
}

func (b *maskedBody) Close() error { return b.source.Close() }
