package gate_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

const downloadPolicy = `
apps.sheet.command = ["true"]
users.op1.grants = ["sheet"]
users.inspector.roles = ["auditor"]
`

// largeDownload starts an export of more than its pipe holds.
func largeDownload(t *testing.T) (*planttest.Plant, api.Client, api.Download[api.AuditFile]) {
	t.Parallel()
	p := planttest.New(t, downloadPolicy)
	records := make([]api.Record, 800)
	for i := range records {
		records[i] = api.Record{Event: "filler", Outcome: api.OutcomeOK, Path: string(bytes.Repeat([]byte{'a' + byte(i%26)}, 3000))}
	}
	storetest.Fill(t, p, records...)
	inspector := p.SignIn("inspector")
	return p, inspector, planttest.Do(t, inspector, api.AuditExport, api.AuditExportRequest{Format: api.FormatJSONL, AuditFilter: api.AuditFilter{Event: "filler"}})
}

func firstChunk(t *testing.T, c api.Client, id string) (chunk api.Chunk) {
	for len(chunk.Data) == 0 {
		chunk = planttest.Do(t, c, api.DownloadRead, api.ChunkRequest{ID: id})
	}
	return chunk
}

func TestADownloadThatWaitsBlocksNoWriteAndCanBeReadAgain(t *testing.T) {
	p, inspector, d := largeDownload(t)
	first := firstChunk(t, inspector, d.ID)
	planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "sheet"})
	for _, offset := range []int64{-1, 1 << 40} {
		planttest.Refused(t, inspector, api.DownloadRead, api.ChunkRequest{ID: d.ID, Offset: offset}, api.Invalid)
	}
	all, file := planttest.Fetch(t, inspector, d)
	if !bytes.HasPrefix(all, first.Data) || bytes.Count(all, []byte("\n")) != 800 || file.Rows != 800 || first.Result != nil {
		t.Errorf("got %d bytes in %d rows", len(all), file.Rows)
	}
	planttest.Refused(t, inspector, api.DownloadRead, api.ChunkRequest{ID: d.ID}, api.NotFound)
}

func TestADownloadIsOneSessionsAndEndsWithTheRight(t *testing.T) {
	p, inspector, d := largeDownload(t)
	for _, other := range []api.Client{p.Admin, p.SignIn("inspector")} {
		planttest.Refused(t, other, api.DownloadRead, api.ChunkRequest{ID: d.ID}, api.NotFound)
		planttest.Do(t, other, api.DownloadCancel, api.DownloadRef(d))
	}
	firstChunk(t, inspector, d.ID)
	p.Apply("[users.inspector]\nroles = []")
	_, err := d.Copy(t.Context(), inspector, io.Discard, func(api.Progress) { t.Error("a chunk arrived") })
	planttest.WantError(t, err, api.Denied, "icp/audit")
	if r := p.Last("download.read"); r.User != "inspector" || r.Outcome != api.OutcomeDenied {
		t.Errorf("recorded %+v", r)
	}
}

func TestDownloadsAreLimitedInNumber(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, downloadPolicy)
	var last api.Download[api.AuditProof]
	sessions := []api.Client{p.SignIn("inspector"), p.SignIn("inspector")}
	for _, c := range sessions {
		for range 4 {
			last = planttest.Do(t, c, api.AuditVerify, api.AuditVerifyRequest{})
		}
		planttest.Refused(t, c, api.AuditVerify, api.AuditVerifyRequest{}, api.Unavailable)
	}
	planttest.Refused(t, p.Admin, api.AuditVerify, api.AuditVerifyRequest{}, api.Unavailable)
	planttest.Do(t, sessions[1], api.DownloadCancel, api.DownloadRef(last))
	planttest.Do(t, p.Admin, api.AuditVerify, api.AuditVerifyRequest{})
}
