// Package upkeep reports what an administrator should look after: backups, keys, stations, reviews, the directory,
// missing values and disk space. It may import the gate, secrets, stations, emergency, dirsync and backup.
package upkeep

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/plainsecret"
	"github.com/icp/icp/internal/sys/disk"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/backup"
	"github.com/icp/icp/ism/internal/dirsync"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/stations"
)

// Subject is the upkeep report's part of the ISM.
type Subject struct {
	backup *backup.Subject
	file   string
}

// New returns the subject. File is the store's, or empty for a database.
func New(b *backup.Subject, file string) *Subject { return &Subject{b, file} }

// Handlers returns the one operation.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{gate.Reads(api.Upkeep, sub.report)}
}

// Changed has nothing to do: this subject has no table.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: this subject has no table.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

func (sub *Subject) report(r *gate.Read, req api.UpkeepRequest) (api.UpkeepReport, error) {
	report := api.UpkeepReport{
		Now: r.Now.UTC(), RequireStation: r.Settings.RequireStation, Stations: stations.Enrolled(r),
		Programs: []api.NeededProgram{}, MissingValues: []api.ConfigRef{},
	}
	sub.backup.Describe(r, &report)
	report.Loss, report.LowDisk = recentLoss(r), strings.Join(DiskWarnings(sub.file)(r, r.Caller), "")
	if r.Settings.Directory.IsSet() {
		report.HasDirectory, report.DirectoryProblems = true, dirsync.Problems(r)
	}
	for _, e := range emergency.Unreviewed(r) {
		if e.How != "" {
			report.Unreviewed = append(report.Unreviewed, e.ID)
		}
	}
	describeAdministrators(r, &report)
	for _, app := range r.AppsInOrder() {
		report.PlainSecrets = append(report.PlainSecrets, plainsecret.Warnings(*app)...)
		if root := r.Policy.Node(app.Name); root != nil {
			programs, _ := secrets.Needs(root, req.System)
			report.Programs = append(report.Programs, programs...)
			for _, name := range secrets.IndexOf(r, app).Missing(root) {
				report.MissingValues = append(report.MissingValues, api.ConfigRef{App: app.Name, Name: name})
			}
		}
	}
	return report, nil
}

// describeAdministrators counts them, and names those who read the trail although somebody else could.
func describeAdministrators(r *gate.Read, report *api.UpkeepReport) {
	otherAuditor := false
	for a := range r.Users.All() {
		s := r.Policy.Subject(&a.User, r.Now)
		if gate.IsWorkingAdmin(a, s) {
			report.Administrators = min(report.Administrators+1, 2)
		}
		if rights := s.Reach().Rights; rights.Has(policy.Admin | policy.Audit) {
			report.AuditingAdmins = append(report.AuditingAdmins, a.Name)
		} else if rights.Has(policy.Audit) {
			otherAuditor = true
		}
	}
	slices.Sort(report.AuditingAdmins)
	if !otherAuditor {
		report.AuditingAdmins = nil
	}
}

// lossShown is how long administrators are told that the store went back.
const lossShown = 7 * 24 * time.Hour

func recentLoss(r *gate.Read) string {
	loss := r.LastLoss()
	if loss == nil || r.Now.Sub(loss.Noticed) > lossShown {
		return ""
	}
	return fmt.Sprintf("the store went back after a failover or a restore, and has lost its last changes up to %s (record %d)",
		loss.Time.In(r.Policy.Zone()).Format(time.DateTime), loss.Seq)
}

// LossWarnings tells whoever has an administrative right of a recent loss.
func LossWarnings(r *gate.Read, who gate.Caller) []string {
	if who.Scope.Rights == 0 {
		return nil
	}
	if loss := recentLoss(r); loss != "" {
		return []string{"Check recent locks and other changes: " + loss + "."}
	}
	return nil
}

// DiskWarnings returns a function that warns of a disk that is nearly full. File is the store's, or empty for a database.
// Everybody is warned, because a full disk would keep everybody out.
func DiskWarnings(file string) func(*gate.Read, gate.Caller) []string {
	return func(r *gate.Read, _ gate.Caller) []string {
		limit := r.Settings.LowDiskMB
		if limit == 0 || file == "" {
			return nil
		}
		if room, err := disk.At(filepath.Dir(file)); err != nil || room.Free/1e6 >= uint64(limit) {
			return nil
		}
		return []string{fmt.Sprintf("The store's disk has less than %d MB free. Once it is full, "+
			"nobody can sign in or launch: an administrator must make room.", limit)}
	}
}
