package auditlog

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
)

// An auditFile is the plan of an export or an archive. The ISM writes the bytes itself, so that it signs nothing
// that a client has made up.
type auditFile struct {
	records selection
	audit.Manifest
	sub *Subject
	key ed25519.PrivateKey
	// chain is set if the file is an unbroken stretch of records, which is then
	// verified before it is signed.
	chain *audit.Verifier
	// unreviewed is shown at the top of a report.
	unreviewed []api.Emergency
}

func (sub *Subject) newAuditFile(r *gate.Read, s selection, content audit.Content, format api.AuditFormat) *auditFile {
	r.Detail["content"], r.Detail["format"] = content, format
	return &auditFile{records: s, sub: sub, key: sub.raw.Tx(r).Vault.SigningKey(), Manifest: audit.Manifest{
		Content: content, Format: format, Made: r.Now, By: r.Caller.Account.Name, Key: audit.KeyID(publicKey(sub.raw.Tx(r))),
	}}
}

func (sub *Subject) export(w *gate.Write, req api.AuditExportRequest) (gate.Job[api.AuditFile], error) {
	if err := audit.CheckFormat(req.Format); err != nil {
		return nil, err
	}
	s, err := sub.selectRecords(w.Read, req.AuditFilter)
	if err != nil {
		return nil, err
	}
	content := audit.Records
	if req.Sessions {
		content, err = audit.Sessions, checkSessionFilter(req.AuditFilter)
	}
	f := sub.newAuditFile(w.Read, s, content, req.Format)
	f.Filter, f.unreviewed = audit.Describe(req.AuditFilter), emergency.Unreviewed(w.Read)
	if !req.Sessions && !s.gaps && req.AuditFilter == (api.AuditFilter{Since: req.Since, Until: req.Until}) {
		f.chain = chainBefore(sub.raw.Tx(w), s)
	}
	return f.write, err
}

// chainBefore returns a verifier that stands before the first record of s, or
// nil if there is none or the one before it cannot be read.
func chainBefore(tx *sealed.Tx, s selection) *audit.Verifier {
	switch {
	case s.Length() == 0:
		return nil
	case s.First == s.anchor.Seq+1:
		return &audit.Verifier{Head: s.anchor}
	}
	if before, err := recordAt(tx, s.First-1); err == nil {
		return &audit.Verifier{Head: audit.Head{Seq: before.Seq, Hash: before.Hash}}
	}
	return nil
}

func (f *auditFile) write(c *gate.Call, out *gate.Pipe) (api.AuditFile, error) {
	sum := &digest{Hash: sha256.New()}
	export := audit.NewExport(io.MultiWriter(sum, out), audit.Heading{Manifest: f.Manifest, Zone: f.records.zone, Unreviewed: f.unreviewed})
	var err error
	if f.Content == audit.Sessions {
		err = f.sub.walkSessions(c, f.records, 1024, out.Report, func(s *audit.Session) error { return export.Session(&s.SessionSummary) })
	} else {
		err = f.writeRecords(c, export, out)
	}
	if err != nil {
		return api.AuditFile{}, err
	}
	file, err := export.Close()
	f.Rows, f.Size, f.SHA256 = file.Rows, sum.size, hex.EncodeToString(sum.Sum(nil))
	file.Signature = f.Sign(f.key)
	return file, err
}

func (f *auditFile) writeRecords(c *gate.Call, export *audit.Export, out *gate.Pipe) error {
	if f.chain == nil {
		return f.sub.walk(c, f.records, out.Report, func(e *entry) error { return export.Record(&e.Record, e.line) })
	}
	previous := f.chain.Hash
	err := f.sub.walk(c, f.records, out.Report, func(e *entry) error {
		if err := f.chain.Follow(&e.Record, e.line); err != nil {
			return err
		}
		return export.Record(&e.Record, e.line)
	})
	if err == nil && f.records.Last == f.records.head.Seq {
		err = f.chain.End(f.records.head.Seq, f.records.head.Hash)
	}
	if f.Format == api.FormatJSONL { // other formats do not hold the bytes that were hashed
		f.First, f.Last, f.Previous, f.Hash, f.Time = f.records.First, f.records.Last, previous, f.chain.Hash, f.chain.Time
	}
	return err
}

type digest struct {
	hash.Hash
	size int64
}

func (d *digest) Write(b []byte) (int, error) {
	d.size += int64(len(b))
	return d.Hash.Write(b)
}
