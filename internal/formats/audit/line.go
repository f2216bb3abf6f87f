package audit

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A line ends with hashMember, the hash in hexadecimal, and `"}`.
const (
	hashMember = `,"hash":"`
	hashLength = 64
	tailLength = len(hashMember) + hashLength + len(`"}`)
)

// JSON returns a line that is safe on a terminal.
func JSON[Row api.Record | api.SessionSummary](row Row) []byte {
	line, _ := json.Marshal(row) // all of it was read from JSON
	return plain.JSON(line)
}

// Parse reads a line that Append wrote. The record's Detail may share its bytes.
func Parse(line []byte) (api.Record, error) {
	if r, ok := parseUsual(line); ok {
		return r, nil
	}
	var r api.Record
	err := json.Unmarshal(line, &r)
	return r, err
}

// parseUsual reads a line that has no escapes outside its detail and was not
// reported late, several times faster than encoding/json. It does not check the
// detail, which the seal or the chain protects.
func parseUsual(line []byte) (r api.Record, ok bool) {
	rest, ok := strings.CutPrefix(string(line), `{"seq":`)
	seq, rest, _ := strings.Cut(rest, `,"time":"`)
	var err error
	r.Seq, err = strconv.ParseUint(seq, 10, 64)
	if !ok || err != nil {
		return r, false
	}
	member := func(next string) string {
		value, after, _ := strings.Cut(rest, `"`)
		after, found := strings.CutPrefix(after, next)
		rest, ok = after, ok && found
		return value
	}
	when := member(`,"event":"`)
	r.Event = member(`,"outcome":"`)
	r.Outcome = api.Outcome(member(`,"user":"`))
	r.User = member(`,"user_id":"`)
	r.UserID = member(`,"session":"`)
	r.Session = member(`,"launch":"`)
	r.Launch = member(`,"station":"`)
	r.Station = member(`,"ip":"`)
	r.IP = member(`,"path":"`)
	r.Path = member(`,"detail":`)
	from, to := len(line)-len(rest), len(line)-tailLength
	if !ok || to <= from || line[to-1] != '}' {
		return r, false
	}
	if front := line[:from]; bytes.IndexByte(front, '\\') >= 0 || !utf8.Valid(front) {
		return r, false
	}
	r.Detail = line[from:to:to]
	rest, ok = strings.CutPrefix(rest[to-from:], hashMember)
	r.Hash = member("}")
	r.Time, err = time.Parse(time.RFC3339, when)
	return r, ok && rest == "" && err == nil
}
