package modules

import (
	"cmp"
	"strconv"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/ticket"
)

var (
	mailboxTable = gate.NewAppTable[mailbox]("mb/")
	noticeQueue  = gate.NewAppQueue[module.Event]("mq/") // by the event's ID
)

// A mailbox is the state of one module's queue of notices.
type mailbox struct {
	Last        int64 `json:"last"` // the newest event's ID
	Waiting     int   `json:"waiting"`
	Lost        int   `json:"lost,omitempty"`
	Unannounced int   `json:"untold,omitempty"` // lost, and not yet announced by an EventsLost

	Delivered time.Time `json:"delivered,omitzero"`
	Failure   string    `json:"failure,omitempty"`
	Tries     int       `json:"tries,omitempty"` // failed ones since the last success
	Retry     time.Time `json:"retry,omitzero"`

	// The lease: which process is delivering, and until when.
	Sender  string             `json:"sender,omitempty"`
	Process background.Process `json:"process,omitzero"`
	Until   time.Time          `json:"until,omitzero"`

	Credential ticket.Ticket `json:"credential,omitzero"`
	Issued     time.Time     `json:"issued,omitzero"`

	app    *api.App
	handle gate.App // zero if the mailbox is only read
}

// appWithID is enough of an application to find its records.
func appWithID(id string) *api.App { return &api.App{Identity: api.Identity{ID: id}} }

// mailboxOf returns a mailbox to read.
func mailboxOf(r gate.Reader, app *api.App) *mailbox {
	b := cmp.Or(mailboxTable.Get(r, app, ""), &mailbox{})
	b.app = app
	return b
}

// openMailbox returns a mailbox to change.
func openMailbox(r gate.Reader, app gate.App) *mailbox {
	b := mailboxOf(r, app.Record())
	b.handle = app
	return b
}

func (b *mailbox) save(w *gate.Write) { mailboxTable.Put(w, b.handle, "", b) }

// first returns up to n notices from the head of the queue.
func (b *mailbox) first(r gate.Reader, n int) []module.Event { return noticeQueue.First(r, b.app, n) }

// removeThrough takes away the notices up to an ID, and says how many there were.
func (b *mailbox) removeThrough(w *gate.Write, id int64) int {
	n := noticeQueue.DeleteThrough(w, b.handle, uint64(id))
	b.Waiting -= n
	return n
}

type notice struct {
	name   string
	fields api.Fields
}

func enqueue(w *gate.Write, b *mailbox, n notice) {
	b.Last, b.Waiting = nextEventID(b.Last, w.Now), b.Waiting+1
	e := module.Event{Name: n.name, ID: b.Last, Sender: module.Core(), Raised: w.Now, Fields: n.fields}
	noticeQueue.Put(w, b.handle, uint64(e.ID), &e)
}

// announceLoss tells a module of a gap, as soon as there is room.
func announceLoss(w *gate.Write, b *mailbox) {
	if b.Unannounced > 0 && b.Waiting < w.Settings.ModuleQueueLimit {
		enqueue(w, b, notice{module.EventsLost, api.Fields{"Count": strconv.Itoa(b.Unannounced)}})
		b.Unannounced = 0
	}
}

// post queues notices. Past the limit they are counted instead, since a dead
// module must neither fill the disk nor keep anybody from signing in.
func (sub *Subject) post(w *gate.Write, b *mailbox, name string, notices []notice) {

	announceLoss(w, b)
	for _, n := range notices {
		if b.Waiting < w.Settings.ModuleQueueLimit {
			enqueue(w, b, n)
			continue
		}
		b.Lost, b.Unannounced = b.Lost+1, b.Unannounced+1
		if b.Unannounced == 1 {
			w.Record(api.Record{Event: "module.overflow", Outcome: api.OutcomeFailed, Path: name, Station: w.Host()}, gate.Detail{"waiting": b.Waiting})
		}
	}
	b.save(w)
	sub.deliverAfterCommit(w, b)
}
