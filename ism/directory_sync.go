package ism

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/directory"
)

const (
	syncsKey = "directory"

	syncLook = 2 * time.Second // how often a syncer looks whether one is due
	syncTurn = 5 * time.Minute // the longest that one may take
	// When more than this many accounts, and more than half, are gone at once,
	// the fault is more likely the directory's than theirs.
	believablyGone = 10
	maxProblems    = 50
)

// syncs is how the last sync went, and whose turn it is now.
type syncs struct {
	Last    api.SyncReport `json:"last,omitzero"`
	Failure string         `json:"failure,omitempty"`
	Tried   time.Time      `json:"tried,omitzero"`
	Policy  stamp          `json:"policy"` // as it was then

	Syncer  string    `json:"syncer,omitempty"`
	Process process   `json:"process,omitzero"`
	Until   time.Time `json:"until,omitzero"`
}

func syncsOf(r *records) syncs { return orZero(decode[syncs](r, r.read(syncsKey))) }

var (
	errOthersSync = errors.New("another process is syncing the directory")
	errNotDue     = errors.New("no sync is due")
)

// A syncer is this process's part in keeping up with the directory.
type syncer struct {
	answered atomic.Value // the server's URL

	once    sync.Once
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func (y *syncer) stop() {
	if y.once.Do(func() {}); y.cancel != nil {
		y.cancel()
		y.running.Wait()
	}
}

// synced starts the sync in an ISM that is no server, once a panel or a
// launcher watches it: those are whom a change in the directory must reach.
func synced(h handler) handler {
	return handler{h.Declaration, func(r *request) (json.RawMessage, error) {
		if s := r.ism; s.server == nil && s.hasDirectory() {
			s.syncer.once.Do(func() {
				var ctx context.Context
				ctx, s.syncer.cancel = context.WithCancel(context.Background())
				s.syncer.running.Go(func() { s.keepSyncing(ctx) })
			})
		}
		return h.serve(r)
	}}
}

// keepSyncing syncs whenever that is due, until ctx ends. Any number of
// processes may do so for one store. Only a server has a log to write to.
func (s *ISM) keepSyncing(ctx context.Context) {
	for failing := false; pause(ctx, syncLook); {
		_, err := s.syncOnce(ctx, true, false)
		if errors.Is(err, errNotDue) || errors.Is(err, errOthersSync) || api.Is(err, api.NotFound) || ctx.Err() != nil {
			continue
		}
		if s.server != nil && failing != (err != nil) {
			if failing = err != nil; failing {
				slog.Warn("the directory sync failed, and will be tried again", "cause", err)
			} else {
				slog.Info("the directory sync works again")
			}
		}
	}
}

func (r *request) syncDirectory(req api.SyncRequest) (api.SyncReport, error) {
	r.detail["force"] = req.Force
	// This record says who asked. The sync keeps its own, as when nobody does.
	err := r.update(func(c *call) error {
		if !c.settings.Directory.isSet() {
			return errNoDirectory()
		}
		return nil
	})
	if err != nil {
		return api.SyncReport{}, err
	}
	for {
		report, err := r.ism.syncOnce(r.ctx, false, req.Force)
		if !errors.Is(err, errOthersSync) || !pause(r.ctx, syncLook/10) {
			return report, err
		}
	}
}

// syncOnce takes the turn, asks the directory, and applies its answer.
func (s *ISM) syncOnce(ctx context.Context, ifDue, force bool) (report api.SyncReport, err error) {
	defer contain(&err)
	mayStart := func(c *call) error {
		every, _ := c.settings.Directory.interval() // checked with the settings
		switch last := syncsOf(c.records); {
		case !c.settings.Directory.isSet():
			return errNoDirectory()
		case c.now.Before(last.Until) && last.Until.Sub(c.now) <= syncTurn && (last.Process.Host != s.host || alive(last.Process.PID)):
			return errOthersSync
		case ifDue && c.now.Sub(last.Tried).Abs() < every && last.Policy == c.state.Policy:
			return errNotDue
		}
		return nil
	}
	if err := s.internal(ctx).view(mayStart); err != nil { // an idle syncer only reads
		return report, err
	}
	turn := rand.Text()
	err = s.internal(ctx).update(func(c *call) error {
		if err := mayStart(c); err != nil {
			return err
		}
		now := syncsOf(c.records)
		now.Tried, now.Policy = c.now, c.state.Policy
		now.Syncer, now.Process, now.Until = turn, process{s.host, os.Getpid()}, c.now.Add(syncTurn)
		c.write(syncsKey, encode(c.records, &now))
		return nil
	})
	if err != nil {
		return report, err
	}
	limited, cancel := context.WithTimeout(ctx, syncTurn)
	defer cancel()
	report, failure := s.internal(limited).syncAccounts(force)
	cutShort := ctx.Err() != nil || api.Is(failure, api.Conflict)
	err = s.internal(context.WithoutCancel(ctx)).update(func(c *call) error {
		c.endSync(turn, report, failure, cutShort)
		return nil
	})
	if failure != nil {
		return report, failure
	}
	return report, err
}

func (r *request) syncAccounts(force bool) (report api.SyncReport, _ error) {
	var client directory.Client
	var accounts []*account
	var asked []directory.Account
	err := r.view(func(c *call) error {
		client = c.directoryClient()
		for _, e := range c.everyUser() {
			if e.Directory != nil {
				accounts, asked = append(accounts, e.account), append(asked, directory.Account{Name: e.Name, ID: e.Directory.ID})
			}
		}
		return nil
	})
	if err != nil {
		return report, err
	}
	survey, err := client.Survey(r.ctx, asked, force)
	if err != nil {
		return report, api.Errorf(api.Failed, "the directory could not be read, so nothing was changed: %v", err).
			WithHint("`icp directory test` tries each step. If it really is empty, `icp directory sync --force` believes it.")
	}
	r.entry.Station, r.detail["at"], r.detail["server"] = r.ism.host, "sync", survey.Server
	err = r.fromDirectory(client.Directory, func(c *call) error {
		report = api.SyncReport{Time: c.now.UTC().Truncate(time.Second), Server: survey.Server, Accounts: len(accounts)}
		report.Problems = c.takeSurvey(accounts, survey, force)
		if more := len(report.Problems) - maxProblems; more > 0 {
			report.Problems = append(report.Problems[:maxProblems], fmt.Sprintf("and %d more", more))
		}
		err := c.verify()
		report.Changed = len(c.users.edits)
		return err
	})
	return report, err
}

// takeSurvey edits the accounts, which are as they were before the directory was asked.
func (c *call) takeSurvey(accounts []*account, survey directory.Survey, force bool) (problems []string) {
	var active, gone int
	for i, a := range accounts {
		if !a.disabledByDirectory() {
			if active++; survey.People[i] == nil {
				gone++
			}
		}
	}
	doubted := !force && gone > believablyGone && 2*gone > active
	if doubted {
		problems = append(problems, fmt.Sprintf("%d of %d accounts are gone from the directory at once, and were left alone; `icp directory sync --force` disables them", gone, active))
	}
	if slices.ContainsFunc(survey.People, func(p *directory.Person) bool { return p != nil && p.RolesUnknown }) {
		problems = append(problems, "the directory shows no group at all, so roles were left alone; `icp directory sync --force` takes them away")
	}
	for _, dn := range survey.MissingGroups {
		problems = append(problems, "there is no group "+plain.Clip(dn, 256))
	}
	for i, was := range accounts {
		// A sign-in or an administrator may have had a later word meanwhile.
		if now := c.users.get(was.Name); now == nil || now.ID != was.ID || !sameFields(orZero(now.Directory), *was.Directory) || now.Directory == nil {
			continue
		}
		a, p := c.users.follow(was.Name), survey.People[i]
		if p == nil {
			if !doubted {
				a.Directory = &api.DirectoryEntry{ID: a.Directory.ID, DN: a.Directory.DN, Disabled: directory.Gone}
			}
			continue
		}
		if !names.Same(p.Name, a.Name) {
			if err := c.renameToFree(a, p.Name); err != nil {
				problems = append(problems, fmt.Sprintf("%s cannot follow the directory's new name %.200q: %v", a.Name, p.Name, err))
			}
		}
		if problem := c.takeFromDirectory(a, p); problem != "" {
			problems = append(problems, a.Name+": "+problem)
		}
	}
	return problems
}

// renameToFree is renameUser for a call that goes on if it fails, so it edits nothing then.
func (c *call) renameToFree(a *account, to string) error {
	if err := c.users.checkFree(to); err != nil {
		return err
	}
	return c.renameUser(a, to)
}

// endSync gives up the turn. A change in what is wrong is recorded, and a sync that finds nothing new is not.
func (c *call) endSync(turn string, report api.SyncReport, failure error, interrupted bool) {
	was := syncsOf(c.records)
	if was.Syncer != turn {
		return
	}
	now := syncs{Last: was.Last, Failure: was.Failure, Tried: was.Tried, Policy: was.Policy}
	record, d := api.Record{Event: "directory.state", Station: c.ism.host}, detail{}
	switch {
	case failure == nil:
		now.Last, now.Failure, d["server"], d["problems"] = report, "", report.Server, append([]string{}, report.Problems...)
	case interrupted:
		now.Tried = time.Time{}
	default:
		now.Failure = plain.Clip(failure.Error(), 1024)
		record.Outcome, d["reason"] = api.OutcomeFailed, now.Failure
	}
	c.write(syncsKey, encode(c.records, &now))
	if (now.Failure == "") != (was.Failure == "") || !slices.Equal(now.Last.Problems, was.Last.Problems) {
		c.record(record, d)
	}
}

// directoryWarning returns what somebody with icp/system should know, or "".
func (c *call) directoryWarning() string {
	if !c.settings.Directory.isSet() {
		return ""
	}
	switch last := syncsOf(c.records); {
	case last.Failure != "":
		return "The directory sync is failing, so changes there do not arrive here. `icp directory status` says why."
	case len(last.Last.Problems) > 0:
		return "The directory sync left something undone. `icp directory status` says what."
	}
	return ""
}
