package dirsync

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/directory"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
)

const (
	checkInterval = 2 * time.Second // how often a process looks whether a sync is due
	leaseTime     = 5 * time.Minute // the longest that a sync may take

	// When more than maxGoneAtOnce accounts, and more than half, are gone at once,
	// the fault is more likely in the directory.
	maxGoneAtOnce = 10
	maxProblems   = 50
)

var syncRecord = gate.NewSingle[syncState]("directory")

// syncState says how the last sync went, and which process holds the lease to sync now.
type syncState struct {
	Last    api.SyncReport `json:"last,omitzero"`
	Failure string         `json:"failure,omitempty"`
	Tried   time.Time      `json:"tried,omitzero"`
	Policy  gate.Stamp     `json:"policy"` // as it was then

	Syncer  string             `json:"syncer,omitempty"`
	Process background.Process `json:"process,omitzero"`
	Until   time.Time          `json:"until,omitzero"`
}

var (
	errOthersSync = errors.New("another process is syncing the directory")
	errNotDue     = errors.New("no sync is due")
)

// keepSyncing syncs whenever that is due, until ctx ends. Any number of
// processes may do so for one store. Only a server has a log to write to.
func (sub *Subject) keepSyncing(ctx context.Context) {
	for failing := false; background.Pause(ctx, checkInterval); {
		_, err := sub.syncOnce(ctx, true, false)
		if errors.Is(err, errNotDue) || errors.Is(err, errOthersSync) || api.Is(err, api.NotFound) || ctx.Err() != nil {
			continue
		}
		if sub.server && failing != (err != nil) {
			failing = err != nil
			if failing {
				slog.Warn("the directory sync failed, and will be tried again", "cause", err)
			} else {
				slog.Info("the directory sync works again")
			}
		}
	}
}

func (sub *Subject) syncNow(c *gate.Call, req api.SyncRequest) (api.SyncReport, error) {
	c.Detail["force"] = req.Force
	// This record says who asked. The sync makes its own records, as it does in the background.
	err := c.Update(func(w *gate.Write) error {
		if !w.Settings.Directory.IsSet() {
			return errNoDirectory()
		}
		return nil
	})
	if err != nil {
		return api.SyncReport{}, err
	}
	for {
		report, err := sub.syncOnce(c.Context(), false, req.Force)
		if !errors.Is(err, errOthersSync) || !background.Pause(c.Context(), checkInterval/10) {
			return report, err
		}
	}
}

// syncOnce takes the lease, asks the directory, and applies its answer.
func (sub *Subject) syncOnce(ctx context.Context, ifDue, force bool) (report api.SyncReport, err error) {
	defer background.CatchPanic(&err)
	mayStart := func(r *gate.Read) error {
		every, _ := r.Settings.Directory.Interval() // checked with the settings
		switch last := nilsafe.Value(syncRecord.Get(r)); {
		case !r.Settings.Directory.IsSet():
			return errNoDirectory()
		case r.Now.Before(last.Until) && last.Until.Sub(r.Now) <= leaseTime && last.Process.MayBeAlive(r.Host()):
			return errOthersSync
		case ifDue && r.Now.Sub(last.Tried).Abs() < every && last.Policy == r.PolicyVersion():
			return errNotDue
		}
		return nil
	}
	if err := sub.waiver.OwnWork(ctx).View(mayStart); err != nil { // an idle syncer only reads
		return report, err
	}
	lease := rand.Text()
	err = sub.waiver.OwnWork(ctx).Update(func(w *gate.Write) error {
		if err := mayStart(w.Read); err != nil {
			return err
		}
		now := nilsafe.Value(syncRecord.Get(w))
		now.Tried, now.Policy = w.Now, w.PolicyVersion()
		now.Syncer, now.Process, now.Until = lease, background.Self(w.Host()), w.Now.Add(leaseTime)
		syncRecord.Put(w, sub.waiver.Unscoped(w).Plant(), &now)
		return nil
	})
	if err != nil {
		return report, err
	}
	limited, cancel := context.WithTimeout(ctx, leaseTime)
	defer cancel()
	report, failure := sub.syncAccounts(sub.waiver.OwnWork(limited), force)
	cutShort := ctx.Err() != nil || api.Is(failure, api.Conflict)
	err = sub.waiver.OwnWork(context.WithoutCancel(ctx)).Update(func(w *gate.Write) error {
		sub.endSync(w, lease, report, failure, cutShort)
		return nil
	})
	if failure != nil {
		return report, failure
	}
	return report, err
}

func (sub *Subject) syncAccounts(c *gate.Call, force bool) (report api.SyncReport, _ error) {
	var client directory.Client
	var accounts []*gate.Account
	var asked []directory.Account
	err := c.View(func(r *gate.Read) error {
		client = sub.Client(r)
		for _, e := range r.Roster() {
			if e.Directory != nil {
				accounts = append(accounts, e.Account)
				asked = append(asked, directory.Account{Name: e.Name, ID: e.Directory.ID, Barred: e.DisabledByDirectory()})
			}
		}
		return nil
	})
	if err != nil {
		return report, err
	}
	survey, err := client.Survey(c.Context(), asked, force)
	if err != nil {
		return report, api.NewError(api.Failed, "directory.directory_could_not_read",
			"the directory could not be read, so nothing was changed: %v", err).
			WithHint("`icp directory test` tries each step. If it shows no user and that is right, `icp directory sync --force` believes it.")
	}
	c.Entry.Station, c.Detail["at"], c.Detail["server"] = c.Host(), "sync", survey.Server
	err = sub.commitEdits(c, client.Directory, func(w *gate.Write) error {
		report = api.SyncReport{Time: w.Now.UTC().Truncate(time.Second), Server: survey.Server, Accounts: len(accounts)}
		report.Problems = takeSurvey(w, accounts, survey, force)
		if more := len(report.Problems) - maxProblems; more > 0 {
			report.Problems = append(report.Problems[:maxProblems], fmt.Sprintf("and %d more", more))
		}
		err := w.Verify()
		report.Changed = len(w.Diff().Users)
		return err
	})
	return report, err
}

// takeSurvey edits the accounts, which are as they were before the directory was asked.
func takeSurvey(w *gate.Write, accounts []*gate.Account, survey directory.Survey, force bool) (problems []string) {
	var active, gone int
	for i, a := range accounts {
		if !a.DisabledByDirectory() {
			active++
			if survey.People[i] == nil {
				gone++
			}
		}
	}
	doubted := !force && gone > maxGoneAtOnce && 2*gone > active
	if doubted {
		problems = append(problems, fmt.Sprintf("%d of %d accounts are gone from the directory at once, and were left alone; `icp directory sync --force` disables them", gone, active))
	}
	if slices.ContainsFunc(survey.People, func(p *directory.Person) bool { return p != nil && p.RolesUnknown }) {
		problems = append(problems, "the directory shows no group at all, so roles were left alone; `icp directory sync --force` takes them away")
	}
	if unread := directory.Unread(survey.People); unread != "" {
		problems = append(problems, plain.Clip(unread, maxFromDirectory))
	}
	for _, move := range survey.Moves {
		problems = append(problems, plain.Clip(move, maxFromDirectory))
	}
	for _, dn := range survey.MissingGroups {
		problems = append(problems, "there is no group "+plain.Clip(dn, 256))
	}
	for i, was := range accounts {
		// A sign-in or an administrator may have changed the account meanwhile.
		if now := w.Users.Get(was.Name); now == nil || now.ID != was.ID || !fields.Same(nilsafe.Value(now.Directory), *was.Directory) || now.Directory == nil {
			continue
		}
		a, p := change(w, was.Name), survey.People[i]
		if p == nil {
			if !doubted {
				a.Directory = &api.DirectoryEntry{ID: a.Directory.ID, DN: a.Directory.DN, Disabled: directory.Gone, PasswordSet: a.Directory.PasswordSet}
			}
			continue
		}
		if !names.Same(p.Name, a.Name) {
			if err := renameToFree(w, a, p.Name); err != nil {
				problems = append(problems, fmt.Sprintf("%s cannot follow the directory's new name %.200q: %v", a.Name, p.Name, err))
			}
		}
		if problem := takeFromDirectory(w.Read, a, p); problem != "" {
			problems = append(problems, a.Name+": "+problem)
		}
	}
	return problems
}

// renameToFree edits nothing if the name is taken, so that the sync can go on.
func renameToFree(w *gate.Write, a *gate.Account, to string) error {
	if err := w.Users.CheckFree(to); err != nil {
		return err
	}
	return w.RenameUser(a, to)
}

// endSync gives up the lease. It records a change in what is wrong, and nothing for a sync that finds
// nothing new.
func (sub *Subject) endSync(w *gate.Write, lease string, report api.SyncReport, failure error, interrupted bool) {
	was := nilsafe.Value(syncRecord.Get(w))
	if was.Syncer != lease {
		return
	}
	now := syncState{Last: was.Last, Failure: was.Failure, Tried: was.Tried, Policy: was.Policy}
	record, d := api.Record{Event: "directory.state", Station: w.Host()}, gate.Detail{}
	switch {
	case failure == nil:
		now.Last, now.Failure, d["server"], d["problems"] = report, "", report.Server, append([]string{}, report.Problems...)
	case interrupted:
		now.Tried = time.Time{}
	default:
		now.Failure = plain.Clip(failure.Error(), 1024)
		record.Outcome, d["reason"] = api.OutcomeFailed, now.Failure
	}
	syncRecord.Put(w, sub.waiver.Unscoped(w).Plant(), &now)
	if (now.Failure == "") != (was.Failure == "") || !slices.Equal(now.Last.Problems, was.Last.Problems) {
		w.Record(record, d)
	}
}
