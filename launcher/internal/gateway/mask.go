package gateway

import (
	"bytes"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// A short secret may be an ordinary word, and masking that would spoil good
// pages and give it away. An error page matters less, and is more likely to show a secret.
const (
	shortestInPage  = 12
	shortestInError = 4
)

// secrets are texts to overwrite, for an application that echoes its request.
type secrets [][]byte

// secretsToMask returns texts as they are and as pages commonly escape them.
func secretsToMask(texts []string, errorPage bool) (s secrets) {
	for _, text := range texts {
		if len(text) < shortestInError || len(text) < shortestInPage && !errorPage {
			continue
		}
		quoted, _ := json.Marshal(text) // text always encodes
		inJSON := string(quoted[1 : len(quoted)-1])
		forms := []string{text, html.EscapeString(text), url.QueryEscape(text), inJSON, strings.ReplaceAll(inJSON, "/", `\/`)}
		slices.Sort(forms)
		for _, form := range slices.Compact(forms) {
			s = append(s, []byte(form))
		}
	}
	return s
}

// mask overwrites, in shown, whatever is a secret in the text of the same length.
func (s secrets) mask(text, shown []byte) {
	for _, secret := range s {
		for at := 0; ; at++ {
			i := bytes.Index(text[at:], secret)
			if i < 0 {
				break
			}
			at += i
			copy(shown[at:], bytes.Repeat([]byte{'*'}, len(secret)))
		}
	}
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

// undecided returns how many bytes at the end of text may be the start of a secret.
func (s secrets) undecided(text []byte) (n int) {
	for _, secret := range s {
		for k := min(len(secret)-1, len(text)); k > n; k-- {
			if bytes.HasSuffix(text, secret[:k]) {
				n = k
			}
		}
	}
	return n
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
		b.secrets.mask(b.text, b.shown)
		b.ready = len(b.text)
		if b.err == io.EOF { //nolint:errorlint // a Reader returns it bare
			b.atEnd()
		} else {
			b.ready -= b.secrets.undecided(b.text)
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
