package ism

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/sys/disk"
	"github.com/icp/icp/ism/api"
)

// warnings tell of trouble ahead. Their text holds no figure that moves, since
// each change of it wakes every panel.
func (c *call) warnings(who caller) (texts []string) {
	if limit := c.settings.LowDiskMB; limit > 0 && c.ism.file != "" {
		// Everybody is told, since everybody would be locked out.
		if room, err := disk.At(filepath.Dir(c.ism.file)); err == nil && room.Free/1e6 < uint64(limit) {
			texts = append(texts, fmt.Sprintf("The store's disk has less than %d MB free. Once it is full, "+
				"nobody can sign in or launch: an administrator must make room.", limit))
		}
	}
	responsible := slices.ContainsFunc(who.reach.Rights.List(), func(r api.Right) bool { return r == api.RightAudit || r == api.RightSystem })
	if responsible && c.settings.SyslogAddress != "" && forwardingOf(c.records).Failure != "" {
		texts = append(texts, "Audit records are not reaching the SIEM, and wait in the store. The last audit.forward record says why.")
	}
	if who.reach.Rights.Has(policy.System) {
		if text := c.directoryWarning(); text != "" {
			texts = append(texts, text)
		}
	}
	return append(texts, c.moduleWarnings(who)...)
}
