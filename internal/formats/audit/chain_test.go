package audit

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

var (
	noon    = time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	testKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public  = testKey.Public().(ed25519.PublicKey)
)

// The manual shows this line, and verifiers written from it must go on working.
func TestTheChainsFormatIsFixed(t *testing.T) {
	const body = `{"seq":1,"time":"2026-12-01T12:00:00Z","event":"init","outcome":"ok","user":"admin","user_id":"","session":"","launch":"","station":"","ip":"","path":"","detail":{}`
	var h Head
	line, err := h.Append(api.Record{Time: noon, Event: "init", Outcome: "ok", User: "admin"})
	if want := fmt.Sprintf(`%s,"hash":"%x"}`, body, sha256.Sum256([]byte("icp-audit-v1\n\n"+body+"}"))); err != nil || string(line) != want {
		t.Fatalf("got %s, %v\nwant %s", line, err, want)
	}
	h.Sign(testKey)
	if !ed25519.Verify(public, []byte("icp-audit-head-v1\n1\n"+h.Hash+"\n2026-12-01T12:00:00Z\n"), h.Signature) {
		t.Error("the head's signature is not of the documented statement")
	}
}

func anyRecord(t *rapid.T) api.Record {
	text := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"", "a", `","hash":"`, `\`, "\u009b2J", "\u202e", "\x7f"}))
	detail, _ := json.Marshal(map[string]string{"hash": text.Draw(t, "detail")})
	r := api.Record{Time: noon.Add(time.Duration(rapid.Int64Range(-1e12, 1e12).Draw(t, "time"))), User: text.Draw(t, "user"), Path: text.Draw(t, "path"), Detail: detail}
	if rapid.Bool().Draw(t, "late") {
		r.Occurred = noon
	}
	return r
}

func TestAnyChainReadsBackVerifiesAndIsSafeOnATerminal(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var h Head
		var v Verifier
		for _, r := range rapid.SliceOfN(rapid.Custom(anyRecord), 1, 5).Draw(t, "records") {
			line, _ := h.Append(r)
			var want api.Record
			got, err := Parse(line)
			if err != nil || json.Unmarshal(line, &want) != nil || !reflect.DeepEqual(got, want) || got.User != r.User || got.Time.Sub(r.Time).Abs() > clockSlack {
				t.Fatalf("%s reads as %+v, %v", line, got, err)
			}
			if shown := strings.ReplaceAll(string(line), "\ufffd", ""); plain.Line(shown) != shown {
				t.Fatalf("%q acts on a terminal", line)
			}
			altered, spare := []byte(string(line)), v
			altered[rapid.IntRange(0, len(line)-1).Draw(t, "at")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
			if r, err := Parse(altered); err == nil && spare.Follow(&r, altered) == nil {
				t.Fatalf("%q passes for %q", altered, line)
			}
			if err := v.Follow(&got, line); err != nil {
				t.Fatal(err)
			}
		}
		if err := v.End(h.Seq, h.Hash); err != nil {
			t.Fatal(err)
		}
	})
}

func FuzzParse(f *testing.F) {
	line, _ := new(Head).Append(api.Record{Time: noon, User: "a", Detail: json.RawMessage(`{"a":[1]}`)})
	f.Add(line)
	f.Fuzz(func(t *testing.T, line []byte) {
		got, ok := parseUsual(line)
		var want api.Record
		if ok && json.Valid(got.Detail) && json.Unmarshal(line, &want) == nil && (got.User != want.User || got.Seq != want.Seq || got.Path != want.Path) {
			t.Errorf("got %+v, want %+v", got, want)
		}
		_ = new(Verifier).Follow(&got, line)
		OneLine(got.Detail)
	})
}

func sampleManifest() Manifest {
	return Manifest{
		Content: Archive, Format: api.FormatJSONL, Rows: 2, Filter: "user 工人", Made: noon, By: "auditor", Size: 9, SHA256: "ab",
		First: 3, Last: 4, Previous: "cd", Hash: "ef", Time: noon.Add(time.Millisecond), Key: KeyID(public),
	}
}

func TestASignatureSurvivesLineEndingsAndAFilterAddsNoLines(t *testing.T) {
	m := sampleManifest()
	if got, err := OpenManifest(strings.ReplaceAll(m.Sign(testKey), "\n", " \r\n")+"\r\n", public); err != nil || got != m {
		t.Errorf("got %+v, %v", got, err)
	}
	m = Manifest{Content: Records, Filter: "x\ncontent: archive\nlast: 99"}
	if got, err := OpenManifest(m.Sign(testKey), public); err != nil || got.Content != Records || got.Last != 0 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzOpenManifest(f *testing.F) {
	f.Add(sampleManifest().Sign(testKey))
	f.Add(manifestTitle)
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := OpenManifest(text, public); err == nil && m != sampleManifest() {
			t.Errorf("accepted %+v", m)
		}
	})
}

func TestAnOverviewCountsTheRefusalsInASummary(t *testing.T) {
	tally := NewTally(time.UTC)
	tally.Add(&api.Record{Event: "refusals", Outcome: api.OutcomeDenied, Detail: []byte(`{"count":450,"events":{"login":400,"menu":50}}`)})
	if o := tally.Overview(); o.FailedSignIns != 400 || o.Refusals != 50 || fmt.Sprint(o.FailedNames) != "[{(summarised) 400}]" {
		t.Errorf("got %+v", o)
	}
}

func TestTheCalendarFillsQuietDaysAndGathersMany(t *testing.T) {
	days := []api.Count{{Name: "2026-01-31", Count: 1}, {Name: "2026-02-02", Count: 2}}
	for _, c := range []struct {
		last, want string
	}{
		{"2026-02-03", "day[{2026-01-31 1} {2026-02-01 0} {2026-02-02 2} {2026-02-03 4}]"},
		{"2026-04-01", "month[{2026-01 1} {2026-02 2} {2026-03 0} {2026-04 4}]"},
		{"2028-01-01", "year[{2026 3} {2027 0} {2028 4}]"},
	} {
		if got := fmt.Sprint(calendar(append(days[:2:2], api.Count{Name: c.last, Count: 4}), 5)); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
