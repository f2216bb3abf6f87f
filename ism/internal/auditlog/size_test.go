package auditlog_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

// largePolicy has a list, a table and a text that each make a change of more than 64 KiB.
func largePolicy() (appsTOML string, grants []string, text string) {
	var b strings.Builder
	for i := range 600 {
		path := fmt.Sprintf("%0120d", i)
		grants = append(grants, "large/"+path)
		fmt.Fprintf(&b, "[apps.large.functions.%s]\n", path)
	}
	text = strings.Repeat("<工\u009b>", 16_000)
	fmt.Fprintf(&b, "[roles.large]\ngrants = ['%s']\n[params]\ntext = %q\ntable = { a = %[2]q, b = 1 }", strings.Join(grants, "', '"), text)
	return b.String(), grants, text
}

func TestALargeChangeIsRecordedWholeInRecordsThatFitASyslogMessage(t *testing.T) {
	p := auditPlant(t)
	appsTOML, grants, text := largePolicy()
	p.Apply(appsTOML)
	planttest.Refused(t, p.Admin, api.LaunchStart, api.LaunchRequest{Path: strings.Repeat("<", 100_000)}, api.Denied)
	var gotGrants []string
	var gotText, gotMember string
	for _, r := range p.Records() {
		if size := len(audit.JSON(r)); size > 63<<10 {
			t.Errorf("a record of %s has %d bytes", r.Event, size)
		}
		var detail struct {
			Changes []struct {
				Name  string
				After struct {
					Grants []string
					Text   string
					Table  struct{ A string }
				}
			}
		}
		if err := json.Unmarshal(r.Detail, &detail); err != nil {
			t.Fatal(err)
		}
		for _, c := range detail.Changes {
			gotText, gotMember = gotText+c.After.Text, gotMember+c.After.Table.A
			if c.Name == "large" {
				gotGrants = append(gotGrants, c.After.Grants...)
			}
		}
	}
	if fmt.Sprint(gotGrants) != fmt.Sprint(grants) || gotText != text || gotMember != text {
		t.Errorf("the trail has %d of %d grants, and %d and %d of %d bytes", len(gotGrants), len(grants), len(gotText), len(gotMember), len(text))
	}
}

func TestRsyslogCanReadEveryRecordInEitherFraming(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	for framing, input := range map[string]string{"length": "", "line": `supportOctetCountedFraming="off"`} {
		t.Run(framing, func(t *testing.T) {
			p, dir, address := auditPlant(t), t.TempDir(), freeAddress(t)
			startRsyslog(t, dir, address, input)
			appsTOML, _, text := largePolicy()
			p.Apply(appsTOML)
			detail, _ := json.Marshal(map[string]string{"text": text + strings.Repeat(`"`, 40_000)})
			storetest.Fill(t, p, api.Record{Event: "large", Detail: detail}) // as release 1 could write it
			p.Apply(fmt.Sprintf("[settings]\nsyslog_address = 'tcp://%s'\nsyslog_framing = '%s'", address, framing))
			head := planttest.Do(t, p.Admin, api.AuditCheckpoint, api.None{})
			if _, err := p.ISM.Forward(t.Context()); err != nil {
				t.Fatal(err)
			}
			var log []byte
			testenv.Until(t, "the last record", func() bool {
				log, _ = os.ReadFile(filepath.Join(dir, "log"))
				return bytes.HasSuffix(log, []byte(head.Hash+"\"}\n"))
			})
			var chain audit.Verifier
			var line []byte
			for message := range bytes.Lines(log) {
				_, body, _ := bytes.Cut(bytes.TrimSpace(message), []byte("|"))
				var m struct {
					Piece, Pieces int
					Text          string
				}
				if err := json.Unmarshal(body, &m); err != nil {
					t.Fatalf("%v: %.200s", err, message)
				}
				if m.Pieces > 0 {
					body = []byte(m.Text)
				}
				line = append(line, body...)
				if m.Piece < m.Pieces {
					continue
				}
				r, _ := audit.Parse(line)
				if err := chain.Follow(&r, line); err != nil {
					t.Fatal(err)
				}
				line = nil
			}
			if err := chain.End(head.Seq, head.Hash); err != nil {
				t.Error(err)
			}
		})
	}
}
