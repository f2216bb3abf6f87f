package ism

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// An auditFile is an export or an archive, planned. The ISM writes the bytes
// itself, so that it signs nothing that a client has made up.
type auditFile struct {
	selection
	audit.Manifest
	key ed25519.PrivateKey
	// chain is set if the file is an unbroken stretch of records, which is then
	// verified before it is signed.
	chain *audit.Verifier
	// unreviewed heads a report.
	unreviewed []api.Emergency
}

func (c *call) newAuditFile(s selection, content audit.Content, format api.AuditFormat) *auditFile {
	c.detail["content"], c.detail["format"] = content, format
	return &auditFile{selection: s, key: c.vault.SigningKey(), Manifest: audit.Manifest{
		Content: content, Format: format, Made: c.now, By: c.account.Name, Key: audit.KeyID(c.publicKey()),
	}}
}

func (c *call) exportAudit(req api.AuditExportRequest) (job[api.AuditFile], error) {
	if err := audit.CheckFormat(req.Format); err != nil {
		return nil, err
	}
	s, err := c.selectRecords(req.AuditFilter)
	if err != nil {
		return nil, err
	}
	content := audit.Records
	if req.Sessions {
		content, err = audit.Sessions, checkSessionFilter(req.AuditFilter)
	}
	f := c.newAuditFile(s, content, req.Format)
	f.Filter, f.unreviewed = audit.Describe(req.AuditFilter), c.emergencies(emergencyTable)
	if !req.Sessions && req.AuditFilter == (api.AuditFilter{Since: req.Since, Until: req.Until}) {
		f.chain = c.chainBefore(s)
	}
	return f.write, err
}

// chainBefore returns a verifier that stands before the first record of s, or
// nil if there is none or the one before it cannot be read.
func (c *call) chainBefore(s selection) *audit.Verifier {
	switch {
	case s.length() == 0:
		return nil
	case s.first == s.anchor.Seq+1:
		return &audit.Verifier{Head: s.anchor}
	}
	if before, err := c.recordAt(s.first - 1); err == nil {
		return &audit.Verifier{Head: audit.Head{Seq: before.Seq, Hash: before.Hash}}
	}
	return nil
}

func (c *call) recordAt(seq uint64) (api.Record, error) {
	one, damage := c.readSome(&selection{stretch: stretch{seq, seq}}, nil)
	if damage != nil {
		return api.Record{}, damage
	}
	return audit.Parse(one[0].line)
}

func (f *auditFile) write(r *request, out *pipe) (api.AuditFile, error) {
	sum := &digest{Hash: sha256.New()}
	export := audit.NewExport(io.MultiWriter(sum, out), audit.Heading{Manifest: f.Manifest, Zone: f.zone, Unreviewed: f.unreviewed})
	var err error
	if f.Content == audit.Sessions {
		err = r.walkSessions(f.selection, 1024, out.report, func(s *audit.Session) error { return export.Session(&s.SessionSummary) })
	} else {
		err = f.writeRecords(r, export, out)
	}
	if err != nil {
		return api.AuditFile{}, err
	}
	file, err := export.Close()
	f.Rows, f.Size, f.SHA256 = file.Rows, sum.size, hex.EncodeToString(sum.Sum(nil))
	file.Signature = f.Sign(f.key)
	return file, err
}

func (f *auditFile) writeRecords(r *request, export *audit.Export, out *pipe) error {
	if f.chain == nil {
		return r.walk(f.selection, out.report, func(e *entry) error { return export.Record(&e.Record, e.line) })
	}
	previous := f.chain.Hash
	err := r.walk(f.selection, out.report, func(e *entry) error {
		if err := f.chain.Follow(&e.Record, e.line); err != nil {
			return err
		}
		return export.Record(&e.Record, e.line)
	})
	if err == nil && f.last == f.head.Seq {
		err = f.chain.End(f.head.Seq, f.head.Hash)
	}
	if f.Format == api.FormatJSONL { // the others do not hold the bytes that were hashed
		f.First, f.Last, f.Previous, f.Hash, f.Time = f.first, f.last, previous, f.chain.Hash, f.chain.Time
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
