package modules

import (
	"errors"
	"fmt"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/ticket"
)

// longestDelivery limits one ModuleDeliver.
const longestDelivery = 20 * time.Second

func status(r *gate.Read, _ api.None) ([]api.ModuleState, error) {
	list := []api.ModuleState{}
	for _, app := range moduleApps(r) {
		list = append(list, stateOf(r, app))
	}
	return list, nil
}

func stateOf(r *gate.Read, app *api.App) api.ModuleState {
	b := mailboxOf(r, app)
	state := api.ModuleState{
		Name: app.Name, URL: app.Module, Waiting: b.Waiting, Limit: r.Settings.ModuleQueueLimit, Lost: b.Lost,
		Delivered: b.Delivered, Failure: b.Failure, Retry: b.Retry, Credential: b.Issued,
	}
	for _, e := range b.first(r, 1) {
		state.Next, state.NextID, state.Oldest = e.Name, e.ID, e.Raised.UTC()
	}
	return state
}

// Warnings are for those who can do something about a queue.
func Warnings(r *gate.Read, who gate.Caller) (texts []string) {
	for _, app := range moduleApps(r) {
		if !who.Scope.Rights.Has(policy.Config) && !who.Scope.Manages(app.Name) {
			continue
		}
		switch b := mailboxOf(r, app); {
		case b.Unannounced > 0:
			texts = append(texts, fmt.Sprintf("The queue of the module %s is full, and new events for it are lost. See `icp module status`.", app.Name))
		case b.Failure != "":
			texts = append(texts, fmt.Sprintf("Events are not reaching the module %s, and wait in the store. See `icp module status`.", app.Name))
		}
	}
	return texts
}

// manageMailbox returns the module that a request names, if the caller manages it.
func manageMailbox(r *gate.Read, name string) (*api.App, *mailbox, error) {
	r.Entry.Path = name
	handle, err := r.ManageApp(name)
	if api.Is(err, api.Denied) {
		return nil, nil, err
	}
	app, fault := moduleNamed(r, name)
	if fault != nil {
		return nil, nil, fault
	}
	return app, openMailbox(r, handle), err
}

func (sub *Subject) deliverNow(c *gate.Call, req api.Named) (state api.ModuleState, _ error) {
	var id string
	err := c.Update(func(w *gate.Write) error {
		_, b, err := manageMailbox(w.Read, req.Name)
		if err == nil {
			id, b.Tries, b.Retry, w.Detail["waiting"] = b.app.ID, 0, time.Time{}, b.Waiting
			b.save(w)
		}
		return err
	})
	for more, began := true, time.Now(); more && err == nil && time.Since(began) < longestDelivery; {
		more, err = sub.deliverBatch(c.Context(), id)
		if errors.Is(err, errOtherDeliverer) {
			more, err = background.Pause(c.Context(), queuePoll/20), nil
		}
	}
	if err != nil {
		return state, err
	}
	err = c.View(func(r *gate.Read) error {
		app, _, err := manageMailbox(r, req.Name)
		if err == nil {
			state = stateOf(r, app)
		}
		return err
	})
	return state, err
}

func (sub *Subject) skipNotices(w *gate.Write, req api.ModuleSkipRequest) (api.ModuleState, error) {
	app, b, err := manageMailbox(w.Read, req.Name)
	if err != nil {
		return api.ModuleState{}, err
	}
	var skipped int
	if head := b.first(w, 1); req.ID != 0 && (len(head) == 0 || head[0].ID != req.ID) {
		return api.ModuleState{}, api.NewError(api.Conflict, "modules.event_delivered_skipped_meanwhile",
			"that event has been delivered or skipped meanwhile")
	} else if req.All {
		skipped = b.removeThrough(w, b.Last)
		b.Unannounced += skipped
	} else if len(head) > 0 {
		// Skipping one event queues no EventsLost. If a module refused that too, its queue could never be emptied.
		skipped, w.Detail["event"], w.Detail["fields"] = b.removeThrough(w, head[0].ID), head[0].Name, head[0].Fields
	}
	b.Lost, b.Failure, b.Tries, b.Retry, w.Detail["skipped"] = b.Lost+skipped, "", 0, time.Time{}, skipped
	announceLoss(w, b)
	b.save(w)
	sub.deliverAfterCommit(w, b)
	return stateOf(w.Read, app), nil
}

func issueCredential(w *gate.Write, req api.ModuleCredentialRequest) (out api.ModuleToken, _ error) {
	app, b, err := manageMailbox(w.Read, req.Name)
	if err != nil {
		return out, err
	}
	w.Detail["before"], w.Detail["after"] = !b.Issued.IsZero(), !req.Revoke
	b.Credential, b.Issued = ticket.Ticket{}, time.Time{}
	if !req.Revoke {
		b.Credential, out.Token = ticket.For(ticket.ModulePrefix + app.ID)
		b.Issued = w.Now.UTC()
	}
	b.save(w)
	return out, nil
}
