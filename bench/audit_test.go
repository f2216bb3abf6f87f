package main

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"runtime/metrics"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

const recordsADay = 10_000

// shiftRecord is the i-th of a trail in which 200 users each sign in, launch
// four programs and sign out.
func shiftRecord(i int, start time.Time) api.Record {
	session, step := i/10, i%10
	r := api.Record{
		Time: start.Add(time.Duration(i) * (24 * time.Hour / recordsADay)), Outcome: api.OutcomeOK,
		User: userName(session % 200), UserID: fmt.Sprint(1000 + session%200), Session: fmt.Sprintf("s%013d", session),
		Station: fmt.Sprint("control-room-", session%20), IP: fmt.Sprint("10.1.0.", session%20),
	}
	switch {
	case step == 0:
		r.Event, r.Detail = "login", json.RawMessage(`{"roles":["everyone","operator"]}`)
	case step == 9:
		r.Event, r.Detail = "logout", json.RawMessage(`{"how":"signed out"}`)
	case step%2 == 1:
		r.Event, r.Detail = "launch", json.RawMessage(`{"values":{"db_password":3,"worksheet.ini":12}}`)
	default:
		r.Event, r.Detail = "exit", json.RawMessage(`{"seconds":1250,"status":0}`)
	}
	if step != 0 && step != 9 {
		r.Launch, r.Path = fmt.Sprintf("l%013d", (i-1)/2), pathOf((i-1)/2%50)
	}
	return r
}

func longTrail(b *testing.B, n int) *planttest.Plant {
	p := planttest.New(b, "[settings]\nidle_timeout = '3000d'\nsession_lifetime = '3000d'")
	lengthenTrail(b, p.Options.File, p.Options.Key, p.Now(), n)
	p.Advance(time.Duration(n/recordsADay) * 24 * time.Hour)
	return p
}

// lengthenTrail writes n records straight into a store, as the ISM would over
// months. The benchmark of verify shows that they are as the ISM's own.
func lengthenTrail(b *testing.B, file string, master vault.Key, start time.Time, n int) {
	db := must(bbolt.Open(file, 0o600, &bbolt.Options{NoSync: true}))(b)
	defer db.Close()
	check(b, db.Update(func(tx *bbolt.Tx) error { // those that the store has had no reason to index yet
		bucket := tx.Bucket([]byte("icp"))
		v := must(vault.Open(bucket.Get([]byte("vault")), master))(b)
		var earlier []api.Record
		cursor := bucket.Cursor()
		for key, sealed := cursor.Seek([]byte("a/")); bytes.HasPrefix(key, []byte("a/")); key, sealed = cursor.Next() {
			earlier = append(earlier, must(audit.Parse(must(v.Unseal(string(key), sealed))(b)))(b))
		}
		for _, r := range earlier {
			index(b, bucket, v, r.User, r.Seq)
		}
		return nil
	}))
	for done := 0; done < n; done += recordsADay {
		check(b, db.Update(func(tx *bbolt.Tx) error {
			bucket := tx.Bucket([]byte("icp"))
			bucket.FillPercent = 0.9
			v, err := vault.Open(bucket.Get([]byte("vault")), master)
			check(b, err)
			var head audit.Head
			text, err := v.Unseal("head", bucket.Get([]byte("head")))
			check(b, err)
			check(b, json.Unmarshal(text, &head))
			for i := done; i < done+recordsADay; i++ {
				r := shiftRecord(i, start)
				line, err := head.Append(r)
				check(b, err)
				key := binary.BigEndian.AppendUint64([]byte("a/"), head.Seq)
				check(b, bucket.Put(key, v.Seal(string(key), line)))
				index(b, bucket, v, r.User, head.Seq)
			}
			head.Sign(v.SigningKey())
			text, _ = json.Marshal(head)
			return bucket.Put([]byte("head"), v.Seal("head", text))
		}))
	}
	check(b, db.Sync())
}

func index(b *testing.B, bucket *bbolt.Bucket, v *vault.Vault, user string, seq uint64) {
	check(b, bucket.Put(binary.BigEndian.AppendUint64([]byte("i/"+v.Blind("i/"+user)), seq), []byte{1}))
}

// streaming reports a download's speed, and the most heap seen at any chunk.
func streaming[Request, Result any](p *planttest.Plant, records int, op api.Op[Request, api.Download[Result]], req Request) func(*testing.B) {
	return func(b *testing.B) {
		runtime.GC()
		heap, peak := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, uint64(0)
		for b.Loop() {
			_, err := planttest.Do(b, p.Admin, op, req).Copy(b.Context(), p.Admin, io.Discard, func(api.Progress) {
				metrics.Read(heap)
				peak = max(peak, heap[0].Value.Uint64())
			})
			if err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(records*b.N)/b.Elapsed().Seconds(), "records/s")
		b.ReportMetric(float64(peak)/(1<<20), "heap-MiB")
	}
}

func BenchmarkAudit(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("records=", n), func(b *testing.B) {
			p := longTrail(b, n)
			for _, format := range []api.AuditFormat{api.FormatCSV, api.FormatJSONL, api.FormatXLSX, api.FormatHTML} {
				b.Run(string(format), streaming(p, n, api.AuditExport, api.AuditExportRequest{Format: format}))
			}
			b.Run("sessions", streaming(p, n, api.AuditExport, api.AuditExportRequest{Format: api.FormatCSV, Sessions: true}))
			b.Run("verify", streaming(p, n, api.AuditVerify, api.AuditVerifyRequest{}))
			b.Run("one user's last day", func(b *testing.B) {
				req := api.AuditExportRequest{Format: api.FormatCSV, AuditFilter: api.AuditFilter{User: userName(100), Since: "1d"}}
				for b.Loop() {
					if _, file := planttest.Fetch(b, p.Admin, planttest.Do(b, p.Admin, api.AuditExport, req)); file.Rows != recordsADay/200 {
						b.Fatalf("got %d records", file.Rows)
					}
				}
			})
		})
	}
}
