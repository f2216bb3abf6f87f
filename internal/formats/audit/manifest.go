package audit

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const (
	manifestTitle  = "icp-audit-file-v1"
	signatureLabel = "signature: "
)

// Content says what the rows of a signed file are.
type Content string

// The contents. An archive is records that the store may then forget.
const (
	Records  Content = "records"
	Sessions Content = "sessions"
	Archive  Content = "archive"
)

// A Manifest is what a detached signature says of its file. Signed, it is a
// title and lines of "name: value", of which the last signs all before it.
type Manifest struct {
	Content Content         `json:"content"`
	Format  api.AuditFormat `json:"format"`
	Rows    int             `json:"rows"`
	Filter  string          `json:"filter,omitempty"`
	Made    time.Time       `json:"made"`
	By      string          `json:"by"`
	Size    int64           `json:"size"`
	SHA256  string          `json:"sha256"`
	// A file that holds an unbroken stretch of the chain says which: the
	// records, the hash before the first, and the hash and time of the last.
	First    uint64    `json:"first,omitempty"`
	Last     uint64    `json:"last,omitempty"`
	Previous string    `json:"previous,omitempty"`
	Hash     string    `json:"hash,omitempty"`
	Time     time.Time `json:"time,omitzero"`
	Key      string    `json:"key"`
}

// Sign returns the text of the detached signature.
func (m Manifest) Sign(key ed25519.PrivateKey) string {
	var b strings.Builder
	b.WriteString(manifestTitle + "\n")
	add := func(name string, value any) {
		// Without spaces at their ends, lines survive editors and mail.
		if text := strings.TrimSpace(plain.Line(fmt.Sprint(value))); text != "" {
			b.WriteString(name + ": " + text + "\n")
		}
	}
	add("content", m.Content)
	add("format", m.Format)
	add("rows", m.Rows)
	add("filter", m.Filter)
	add("made", stamp(m.Made))
	add("by", m.By)
	add("size", m.Size)
	add("sha256", m.SHA256)
	if m.First > 0 {
		add("first", m.First)
		add("last", m.Last)
		add("previous", m.Previous)
		add("hash", m.Hash)
		add("time", m.Time.UTC().Format(time.RFC3339Nano))
	}
	add("key", KeyID(key.Public().(ed25519.PublicKey)))
	return b.String() + signatureLabel + base64.StdEncoding.EncodeToString(ed25519.Sign(key, []byte(b.String()))) + "\n"
}

// ParseManifest reads a detached signature without judging it.
func ParseManifest(text string) (m Manifest, _ error) {
	lines := manifestLines(text)
	if len(lines) == 0 || lines[0] != manifestTitle {
		return m, api.NewError(api.Invalid, "auditlog.not_signature_knows", "it is not a signature that this icp knows").
			WithHint("Its first line should be %s.", manifestTitle)
	}
	// A value that does not parse stays zero, and the signature then fails.
	for _, line := range lines[1:] {
		switch name, value, _ := strings.Cut(line, ": "); name {
		case "content":
			m.Content = Content(value)
		case "format":
			m.Format = api.AuditFormat(value)
		case "rows":
			m.Rows, _ = strconv.Atoi(value)
		case "filter":
			m.Filter = value
		case "made":
			m.Made, _ = time.Parse(time.RFC3339, value)
		case "by":
			m.By = value
		case "size":
			m.Size, _ = strconv.ParseInt(value, 10, 64)
		case "sha256":
			m.SHA256 = value
		case "first":
			m.First, _ = strconv.ParseUint(value, 10, 64)
		case "last":
			m.Last, _ = strconv.ParseUint(value, 10, 64)
		case "previous":
			m.Previous = value
		case "hash":
			m.Hash = value
		case "time":
			m.Time, _ = time.Parse(time.RFC3339, value)
		case "key":
			m.Key = value
		}
	}
	return m, nil
}

// OpenManifest reads a detached signature that key made.
func OpenManifest(text string, key ed25519.PublicKey) (Manifest, error) {
	m, err := ParseManifest(text)
	if err != nil {
		return m, err
	}
	lines := manifestLines(text)
	encoded, labelled := strings.CutPrefix(lines[len(lines)-1], signatureLabel)
	signature, err := base64.StdEncoding.Strict().DecodeString(encoded)
	switch {
	case labelled && err == nil && ed25519.Verify(key, []byte(strings.Join(lines[:len(lines)-1], "\n")+"\n"), signature):
		return m, nil
	case m.Key != "" && m.Key != KeyID(key):
		return Manifest{}, api.NewError(api.Damaged, "auditlog.signed_key", "it was signed with the key %.32q, and not with %q", m.Key, KeyID(key)).
			WithHint("Either the key is another store's, or the file is not from this one.")
	}
	return Manifest{}, api.NewError(api.Damaged, "auditlog.altered_signature_does_not_match", "it was altered: the signature does not match").
		WithHint("Use another copy, or export again.")
}

func manifestLines(text string) []string {
	var lines []string
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
