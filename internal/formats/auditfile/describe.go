package auditfile

import (
	"cmp"
	"fmt"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// DescribeProof describes what verifying the store has shown, the verdict first.
func DescribeProof(p api.AuditProof) []string {
	lines := []string{fmt.Sprintf("The audit trail is intact: records %d to %d, signed with the key %s.", p.First, p.Last, p.Key)}
	if p.First > 1 {
		lines = append(lines, fmt.Sprintf("The records up to %d are archived, and the chain goes on from them.", p.First-1))
	}
	if p.Checkpoint > 0 {
		return append(lines, passes(p.Checkpoint))
	}
	return append(lines, "Only a checkpoint would show that the whole store is not an older copy.")
}

// DescribeFile describes what Verify has shown, the verdict first.
func DescribeFile(path string, m audit.Manifest, checkpoint *api.Checkpoint) []string {
	lines := []string{
		fmt.Sprintf("%s is intact, and signed with the key %s.", path, m.Key),
		fmt.Sprintf("Made by %s at %s. Content: %s. Rows: %d. Filter: %s.", m.By, m.Made.Format(time.RFC3339), m.Content, m.Rows, cmp.Or(m.Filter, "none")),
	}
	if m.First > 0 {
		lines = append(lines, fmt.Sprintf("It holds the unbroken chain of records %d to %d.", m.First, m.Last))
	}
	if checkpoint != nil {
		lines = append(lines, passes(checkpoint.Seq))
	}
	return lines
}

func passes(seq uint64) string {
	return fmt.Sprintf("It passes through the checkpoint at record %d.", seq)
}
