package doctor

import (
	"fmt"
	"time"

	"github.com/icp/icp/internal/policy/plainsecret"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

const (
	day       = 24 * time.Hour
	oldBackup = 7 * day
)

// withReport is for a check that needs the ISM's report.
func withReport(judge func(api.UpkeepReport) []Finding) func(*examination) []Finding {
	return func(v *examination) []Finding {
		if v.report == nil {
			return nil
		}
		return judge(*v.report)
	}
}

// serversDisk is for a workstation. At the server, the check of its own disk says more.
func (v *examination) serversDisk() []Finding {
	if v.report == nil || v.report.LowDisk == "" || v.ownStore() {
		return nil
	}
	return found(Warning, "Make room on the server. `icp doctor` there gives the figures.", "%s", v.report.LowDisk)
}

func history(r api.UpkeepReport) []Finding {
	if r.Loss == "" {
		return nil
	}
	return found(Warning, "Make those changes again, locks first. A SIEM may have their records. A synchronous standby loses none.", "%s", r.Loss)
}

func backupAge(r api.UpkeepReport) []Finding {
	const hint = "Run `icp backup FILE` on a schedule, and keep the files on another machine."
	switch last := r.LastBackup; {
	case last == nil:
		return found(Warning, hint, "no backup of this store has been saved")
	case r.Now.Sub(last.Time) > oldBackup:
		return found(Warning, hint, "the last backup is %d days old", r.Now.Sub(last.Time)/day)
	default:
		return passed("the last backup is from %s, in %s", last.Time.Local().Format("2006-01-02 15:04"), last.File)
	}
}

func dataKey(r api.UpkeepReport) []Finding {
	if r.Rotating {
		return found(Warning, "Run `icp key rotate` to finish it.", "the rotation to data key %d is not finished", r.KeyVersion)
	}
	return passed("every record is sealed with data key %d", r.KeyVersion)
}

func administrators(r api.UpkeepReport) (all []Finding) {
	if r.Administrators < 2 {
		all = found(Warning, "Give a second person a password and the role: `icp role assign USER admin`.",
			"there is no second administrator, so one forgotten password would leave the plant without any")
	}
	for _, name := range r.AuditingAdmins {
		all = append(all, found(Warning, "To keep the two jobs apart, run `icp role unassign "+name+" auditor`.",
			"the administrator %s can also read the audit trail, though the plant has another auditor", name)...)
	}
	return orPassed(all, "there is more than one administrator")
}

func directory(r api.UpkeepReport) (all []Finding) {
	if !r.HasDirectory {
		return nil
	}
	for _, problem := range r.DirectoryProblems {
		all = append(all, found(Warning, "`icp directory test` tries each step.", "%s", problem)...)
	}
	return orPassed(all, "the directory's sync has reported no problem")
}

// programs only warns, since few workstations have every application.
func programs(r api.UpkeepReport) (all []Finding) {
	for _, p := range r.Programs {
		if err := launcher.CheckProgram(p); err != nil {
			all = append(all, found(Warning, api.AsError(err).Hint, "%s: %v", p.App, err)...)
		}
	}
	return orPassed(all, "every application's program is on this workstation")
}

func storedValues(r api.UpkeepReport) (all []Finding) {
	for _, v := range r.MissingValues {
		all = append(all, found(Problem, fmt.Sprintf("Set it with `icp config set %s %s`.", v.App, v.Name),
			"%s needs the stored value %q, which has not been set", v.App, v.Name)...)
	}
	for _, warning := range r.PlainSecrets {
		all = append(all, found(Warning, plainsecret.Advice, "%s", warning)...)
	}
	return orPassed(all, "every stored value that an application needs is set")
}
