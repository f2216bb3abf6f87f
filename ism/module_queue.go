package ism

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

const (
	mailboxTable table[mailbox] = "mb/" // by application ID
	// noticePrefix, a blinded application ID and an event's ID lead to that event.
	noticePrefix = "mq/"
)

// A mailbox is the state of one module's queue of notices.
type mailbox struct {
	Last    int64 `json:"last"` // the newest event's ID
	Waiting int   `json:"waiting"`
	Lost    int   `json:"lost,omitempty"`
	Untold  int   `json:"untold,omitempty"` // lost, and not yet announced by an EventsLost

	Delivered time.Time `json:"delivered,omitzero"`
	Failure   string    `json:"failure,omitempty"`
	Tries     int       `json:"tries,omitempty"` // in vain, since the last success
	Retry     time.Time `json:"retry,omitzero"`

	// Whose turn it is to deliver.
	Sender  string    `json:"sender,omitempty"`
	Process process   `json:"process,omitzero"`
	Until   time.Time `json:"until,omitzero"`

	Credential ticket    `json:"credential,omitzero"`
	Issued     time.Time `json:"issued,omitzero"`

	app string // its ID
}

func mailboxOf(r *records, app string) *mailbox {
	box := cmp.Or(mailboxTable.get(r, app), &mailbox{})
	box.app = app
	return box
}

func (b *mailbox) save(r *records) { mailboxTable.put(r, b.app, b) }

func (b *mailbox) prefix(r *records) string { return noticePrefix + r.vault.Blind(noticePrefix+b.app) }

// first returns up to n notices from the head of the queue.
func (b *mailbox) first(r *records, n int) (notices []module.Event) {
	for key, sealed := range r.scan(store.Prefix(b.prefix(r))) {
		if notices = append(notices, orZero(decode[module.Event](r, r.open(key, sealed)))); len(notices) == n {
			break
		}
	}
	return notices
}

// removeThrough takes away the notices up to an ID, and says how many there were.
func (b *mailbox) removeThrough(r *records, id int64) int {
	var keys []string
	for key := range r.scan(store.Range{From: b.prefix(r), To: numbered(b.prefix(r), uint64(id)+1)}) {
		keys = append(keys, key)
	}
	for _, key := range keys {
		r.delete(key)
	}
	b.Waiting -= len(keys)
	return len(keys)
}

type notice struct {
	name   string
	fields api.Fields
}

func (c *call) enqueue(b *mailbox, n notice) {
	b.Last, b.Waiting = nextEventID(b.Last, c.now), b.Waiting+1
	e := module.Event{Name: n.name, ID: b.Last, Sender: module.Core(), Raised: c.now, Fields: n.fields}
	c.write(numbered(b.prefix(c.records), uint64(e.ID)), encode(c.records, &e))
}

// announceLoss tells a module of a gap, as soon as there is room.
func (c *call) announceLoss(b *mailbox) {
	if b.Untold > 0 && b.Waiting < c.settings.ModuleQueueLimit {
		c.enqueue(b, notice{module.EventsLost, api.Fields{"Count": strconv.Itoa(b.Untold)}})
		b.Untold = 0
	}
}

// post queues notices. Past the limit they are counted instead, since a dead
// module must neither fill the disk nor keep anybody from signing in.
func (c *call) post(id, name string, notices []notice) {
	b := mailboxOf(c.records, id)
	c.announceLoss(b)
	for _, n := range notices {
		if b.Waiting < c.settings.ModuleQueueLimit {
			c.enqueue(b, n)
			continue
		}
		if b.Lost, b.Untold = b.Lost+1, b.Untold+1; b.Untold == 1 {
			c.record(api.Record{Event: "module.overflow", Outcome: api.OutcomeFailed, Path: name, Station: c.ism.host}, detail{"waiting": b.Waiting})
		}
	}
	b.save(c.records)
	c.posted = append(c.posted, id)
}

// tellModules queues, in the call's own transaction, what its edits and its
// audit records mean to the modules.
func (c *call) tellModules(own []api.Record) {
	present := c.plant().Modules
	if len(present)+len(c.found.plant.Modules) == 0 {
		return
	}
	c.followModuleEdits()
	users, admins, sessions := c.userNotices(), c.adminNotices(), sessionNotices(slices.Concat(own, c.others))
	for _, id := range slices.Sorted(maps.Keys(present)) {
		if notices := slices.Concat(users, admins[id], sessions); len(notices) > 0 {
			c.post(id, present[id], notices)
		}
	}
}

// followModuleEdits forgets a module that is gone, and tries a new address at once.
func (c *call) followModuleEdits() {
	for _, e := range c.apps.edits {
		before, after := orZero(e.before), orZero(e.after)
		if after.Module != "" {
			c.makeEventKey()
		}
		if before.Module == "" || before.Module == after.Module {
			continue
		}
		if b := mailboxOf(c.records, before.ID); after.Module == "" {
			b.removeThrough(c.records, b.Last)
			mailboxTable.delete(c.records, b.app)
		} else {
			b.Tries, b.Retry = 0, time.Time{}
			b.save(c.records)
			c.posted = append(c.posted, b.app)
		}
	}
}

func (c *call) userNotices() (notices []notice) {
	for _, e := range c.users.edits {
		a, name := cmp.Or(e.after, e.before), module.ChangeUserStatus
		fields := api.Fields{"UserName": a.Name, "UserID": a.ID, "Status": "active"}
		switch {
		case e.before == nil:
			name, fields["FullName"], fields["Email"], fields["Department"] = module.NewUser, a.FullName, a.Email, a.Department
		case e.after == nil:
		case e.before.Name != a.Name:
			fields["FormerName"] = e.before.Name
		case e.before.Locked == a.Locked && e.before.Expires.Equal(a.Expires):
			continue
		}
		switch {
		case e.after == nil:
			fields["Status"] = "removed"
		case a.Locked:
			fields["Status"] = "locked"
		case a.expired(c.now):
			fields["Status"] = "expired"
		}
		if !a.Expires.IsZero() {
			fields["Expires"] = a.Expires.UTC().Format(time.RFC3339)
		}
		notices = append(notices, notice{name, fields})
	}
	return notices
}

// adminNotices returns, by application ID, the users who have become its
// admins by whatever route. A new module hears of those that it already has.
func (c *call) adminNotices() map[string][]notice {
	before, after := c.found.plant, c.plant()
	administered := maps.Clone(after.Modules)
	maps.DeleteFunc(administered, func(_, name string) bool { return len(after.Admins[name]) == 0 })
	if len(administered) == 0 || !c.settled {
		return nil
	}
	everybody := c.affectsEverybody()
	for id, name := range administered {
		everybody = everybody || !slices.Equal(before.Admins[before.Modules[id]], after.Admins[name])
	}
	notices := map[string][]notice{}
	for e := range c.affected(everybody) {
		if e.after == nil {
			continue
		}
		has := c.next.Subject(&e.after.User, c.now).Standing()
		for id, name := range administered {
			if has.Manages(name) && (e.before == nil || !c.policy.Subject(&e.before.User, c.now).Standing().Manages(before.Modules[id])) {
				notices[id] = append(notices[id], notice{module.NewModuleAdmin, api.Fields{"UserName": e.after.Name, "UserID": e.after.ID}})
			}
		}
	}
	for _, list := range notices {
		slices.SortFunc(list, func(a, b notice) int { return strings.Compare(a.fields["UserName"], b.fields["UserName"]) })
	}
	return notices
}

func sessionNotices(records []api.Record) (notices []notice) {
	for _, r := range records {
		name := module.Login
		if r.Event == api.Logout.Name {
			name = module.Logout
		} else if r.Event != api.Login.Name {
			continue
		}
		if r.Outcome == api.OutcomeOK && r.Session != "" && !isOfflineID(r.Session) { // which is long past
			notices = append(notices, notice{name, api.Fields{"UserName": r.User, "UserID": r.UserID, "Session": r.Session, "Station": r.Station, "IP": r.IP}})
		}
	}
	return notices
}
