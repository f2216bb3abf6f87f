package auditlog_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

func verifyTrail(t *testing.T, c api.Client, checkpoint *api.Checkpoint) (api.AuditProof, error) {
	download, err := api.AuditVerify.Call(t.Context(), c, api.AuditVerifyRequest{Checkpoint: checkpoint})
	if err != nil {
		return api.AuditProof{}, err
	}
	return download.Copy(t.Context(), c, io.Discard, nil)
}

// rewritten replaces the records from first to last by some with another path
// and the right hashes, as the holder of a data key could.
func rewritten(first, last uint64) func(storetest.Tampering) {
	return func(x storetest.Tampering) {
		before, _ := audit.Parse(x.Line(first - 1))
		head := audit.Head{Seq: before.Seq, Hash: before.Hash}
		for seq := first; seq <= last; seq++ {
			r, _ := audit.Parse(x.Line(seq))
			r.Path = "innocent"
			line, _ := head.Append(r)
			x.Reseal(seq, line)
		}
	}
}

func TestVerifyNamesTheFirstRecordThatWasTamperedWith(t *testing.T) {
	t.Parallel()
	key := storetest.RecordKey
	for name, c := range map[string]struct {
		edit func(storetest.Tampering)
		want string
	}{
		"edited": {func(x storetest.Tampering) {
			sealed := x.Get(key(10))
			sealed[40] ^= 1
			x.Put(key(10), sealed)
		}, "record 10 was altered"},
		"edited with the key": {func(x storetest.Tampering) {
			x.Reseal(10, bytes.Replace(x.Line(10), []byte(`"ok"`), []byte(`"no"`), 1))
		}, "record 10 does not match its hash"},
		"garbled with the key":   {func(x storetest.Tampering) { x.Reseal(10, []byte("x")) }, "record 10 was altered"},
		"edited and hashed anew": {rewritten(10, 10), "record 11 does not match its hash: it was altered, or the record before it"},
		"rewritten to the end":   {rewritten(10, 23), "record 23 is not the one that was signed"},
		"removed":                {func(x storetest.Tampering) { x.Delete(key(15)); x.Delete(key(10)) }, "record 10 is missing"},
		"cut off at the start":   {func(x storetest.Tampering) { x.Delete(key(1)); x.Delete(key(2)) }, "record 1 is missing"},
		"cut off at the end":     {func(x storetest.Tampering) { x.Delete(key(22)); x.Delete(key(23)) }, "record 22 is missing"},
		"reordered": {func(x storetest.Tampering) {
			a, b := x.Get(key(10)), x.Get(key(12))
			x.Put(key(10), b)
			x.Put(key(12), a)
		}, "record 10 was altered, or moved"},
		"reordered with the key": {func(x storetest.Tampering) {
			a, b := x.Line(10), x.Line(12)
			x.Reseal(10, b)
			x.Reseal(12, a)
		}, "record 10 is not in its place: record 12"},
		"added after the end": {func(x storetest.Tampering) { x.Reseal(24, x.Line(23)) }, "past its signed end at record 23"},
		"passed off as archived": {func(x storetest.Tampering) {
			r, _ := audit.Parse(x.Line(10))
			x.Anchor(audit.Head{Seq: 10, Hash: r.Hash})
		}, "archived records, at 10, is not signed"},
	} {
		t.Run(name, func(t *testing.T) {
			p := auditPlant(t)
			storetest.Fill(t, p, filler(20)...) // records 4 to 23
			storetest.Tamper(t, p, c.edit)
			_, err := verifyTrail(t, p.Admin, nil)
			planttest.WantError(t, err, api.Damaged, c.want)
		})
	}
}

func TestVerifyFindsARecordThatWasHiddenFromASearch(t *testing.T) {
	p := auditPlant(t)
	storetest.Fill(t, p, filler(600)...)
	storetest.Tamper(t, p, func(x storetest.Tampering) { x.Unindex("user0", 10); x.Delete(storetest.RecordKey(15)) })
	_, err := verifyTrail(t, p.Admin, nil)
	planttest.WantError(t, err, api.Damaged, "record 10 was taken out of the index")
}

func TestADamagedRecordDoesNotStopTheIndexOrThePlant(t *testing.T) {
	p := auditPlant(t)
	storetest.Fill(t, p, filler(20)...)
	storetest.Tamper(t, p, func(x storetest.Tampering) { x.Put(storetest.RecordKey(10), []byte("garbled")) })
	storetest.Fill(t, p, filler(600)...)
	storetest.Tamper(t, p, func(x storetest.Tampering) {
		if _, index := x.Held(); slices.Contains(index, 10) || !slices.Contains(index, 11) || slices.Max(index) != 512 {
			t.Errorf("the index has %v", index)
		}
	})
	_, err := verifyTrail(t, p.Admin, nil)
	planttest.WantError(t, err, api.Damaged, "record 10 was altered")
}

func TestDamageIsRecordedAndNeverExportedButLaterRecordsAre(t *testing.T) {
	p := auditPlant(t)
	storetest.Fill(t, p, filler(20)...)
	storetest.Tamper(t, p, rewritten(10, 10))
	p.Advance(time.Hour)
	_, err := verifyTrail(t, p.Admin, nil)
	planttest.WantError(t, err, api.Damaged, "record 11")

	path := filepath.Join(t.TempDir(), "all.csv")
	_, err = auditfile.Export(t.Context(), p.Admin, api.AuditExportRequest{Format: api.FormatCSV}, path, nil)
	planttest.WantError(t, err, api.Damaged, "record 11")
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) > 0 {
		t.Errorf("the failed export left %v", left)
	}
	storetest.Tamper(t, p, func(x storetest.Tampering) { x.Delete(storetest.RecordKey(13)) })
	later, _ := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditExport, api.AuditExportRequest{Format: api.FormatCSV, AuditFilter: api.AuditFilter{Since: "30m"}}))
	if !bytes.Contains(later, []byte("audit.damage,failed,admin")) {
		t.Errorf("the later records are:\n%s", later)
	}
}

func TestACheckpointShowsAStoreThatWasRolledBack(t *testing.T) {
	planttest.BoltOnly(t)
	planttest.InProcessOnly(t)
	p := auditPlant(t)
	older, err := os.ReadFile(p.Options.File)
	if err != nil {
		t.Fatal(err)
	}
	storetest.Fill(t, p, filler(10)...)
	checkpoint := planttest.Do(t, p.Admin, api.AuditCheckpoint, api.None{})
	if proof, err := verifyTrail(t, p.Admin, &checkpoint); err != nil || proof.Checkpoint != 14 || proof.Last != 14 {
		t.Fatalf("got %+v, %v", proof, err)
	}
	forged := checkpoint
	forged.Seq = 3
	_, err = verifyTrail(t, p.Admin, &forged)
	planttest.WantError(t, err, api.Damaged, "checkpoint was altered")
	_, err = verifyTrail(t, planttest.New(t, "").Admin, &checkpoint)
	planttest.WantError(t, err, api.Damaged, "signed with the key")

	if err := os.WriteFile(p.Options.File, older, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = verifyTrail(t, p.Admin, &checkpoint)
	planttest.WantError(t, err, api.Damaged, "record 4 is missing: the checkpoint")
	storetest.Fill(t, p, filler(20)...)
	_, err = verifyTrail(t, p.Admin, &checkpoint)
	planttest.WantError(t, err, api.Damaged, "record 14 is not the one in the checkpoint")
	if _, err := verifyTrail(t, p.Admin, nil); err != nil {
		t.Errorf("the older copy is sound in itself, but: %v", err)
	}
}

func TestArchivesJoinUpWithEachOtherAndWithTheStore(t *testing.T) {
	p := auditPlant(t)
	inspector, keeper, dir := p.SignIn("inspector"), p.SignIn("keeper"), t.TempDir()
	early := planttest.Do(t, inspector, api.AuditCheckpoint, api.None{})
	key, err := auditfile.AskKey(t.Context(), keeper)
	if err != nil {
		t.Fatal(err)
	}
	var last audit.Manifest
	for i, name := range []string{"first.jsonl", "second.jsonl"} {
		path := filepath.Join(dir, name)
		storetest.Fill(t, p, filler(2100-1500*i)...)
		p.Advance(time.Hour)
		if _, err := auditfile.Archive(t.Context(), inspector, "30m", path, nil); err != nil {
			t.Fatal(err)
		}
		_, err := auditfile.Prune(t.Context(), inspector, path, nil)
		planttest.WantError(t, err, api.Denied, "icp/system")
		for range 2 { // as after an interruption
			if _, err := auditfile.Prune(t.Context(), keeper, path, nil); err != nil {
				t.Fatal(err)
			}
		}
		m, err := auditfile.Verify(t.Context(), path, key, nil, nil)
		if err != nil || m.First != last.Last+1 || m.Previous != last.Hash {
			t.Fatalf("%+v does not go on from %+v: %v", m, last, err)
		}
		if proof, err := verifyTrail(t, inspector, nil); err != nil || proof.First != m.Last+1 {
			t.Fatalf("after archiving up to %d: %+v, %v", m.Last, proof, err)
		}
		storetest.Tamper(t, p, func(x storetest.Tampering) {
			if trail, index := x.Held(); trail[0] != m.Last+1 || len(index) > 0 && slices.Min(index) <= m.Last {
				t.Errorf("the store still has record %d, and its index %v", trail[0], index)
			}
		})
		last = m
	}
	_, err = verifyTrail(t, inspector, &early)
	planttest.WantError(t, err, api.Invalid, "these records begin at")
	if _, err := auditfile.Verify(t.Context(), filepath.Join(dir, "first.jsonl"), key, &early, nil); err != nil {
		t.Errorf("the archive should pass through the checkpoint: %v", err)
	}
}

func TestOnlyAWholeArchiveOfThisStoreRemovesRecords(t *testing.T) {
	p := auditPlant(t)
	p.Advance(time.Hour)
	dir := t.TempDir()
	archive, export, foreign := filepath.Join(dir, "a.jsonl"), filepath.Join(dir, "e.jsonl"), filepath.Join(dir, "f.jsonl")
	file, err := auditfile.Archive(t.Context(), p.Admin, "30m", archive, nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := auditfile.Export(t.Context(), p.Admin, api.AuditExportRequest{Format: api.FormatJSONL}, export, nil); err != nil {
		t.Fatal(err)
	}
	if _, err := auditfile.Archive(t.Context(), planttest.New(t, "").Admin, "tomorrow", foreign, nil); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(archive, 100); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{archive: "record 1 was altered or cut off", export: "only an archive", foreign: "signed with the key"} {
		if _, err := auditfile.Prune(t.Context(), p.Admin, path, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("pruning by %s: %v, want %q", filepath.Base(path), err, want)
		}
	}
	planttest.Refused(t, p.Admin, api.AuditPrune, api.AuditPruneRequest{Signature: strings.Replace(file.Signature, "last: 3", "last: 4", 1)}, api.Invalid)
	if first := p.Records()[0]; first.Seq != 1 {
		t.Errorf("the trail begins at %d", first.Seq)
	}
}

func TestAPruningThatStopsHalfWayLeavesAValidTrail(t *testing.T) {
	p := auditPlant(t)
	storetest.Fill(t, p, filler(20)...)
	p.Advance(time.Hour)
	_, file := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditArchive, api.AuditArchiveRequest{Before: "30m"}))
	var leftOver []byte
	storetest.Tamper(t, p, func(x storetest.Tampering) { leftOver = x.Get(storetest.RecordKey(20)) })
	prune := func() {
		planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditPrune, api.AuditPruneRequest{Signature: file.Signature}))
	}
	prune()
	storetest.Tamper(t, p, func(x storetest.Tampering) { x.Put(storetest.RecordKey(20), leftOver) })
	if proof, err := verifyTrail(t, p.Admin, nil); err != nil || proof.First != 24 || p.Records()[0].Seq != 24 {
		t.Fatalf("got %+v, %v", proof, err)
	}
	prune()
	storetest.Tamper(t, p, func(x storetest.Tampering) {
		if trail, _ := x.Held(); trail[0] != 24 {
			t.Errorf("pruning again left record %d", trail[0])
		}
	})
}
