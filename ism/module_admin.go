package ism

import (
	"errors"
	"fmt"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// Handlers for those who look after modules.

const (
	// credentialPrefix and the application's ID stand before a credential's secret.
	credentialPrefix = "module-"
	longestDelivery  = 20 * time.Second // of one ModuleDeliver
)

func (c *call) moduleStatus(api.None) ([]api.ModuleState, error) {
	list := []api.ModuleState{}
	for _, app := range c.moduleApps() {
		list = append(list, c.stateOf(app))
	}
	return list, nil
}

func (c *call) stateOf(app *api.App) api.ModuleState {
	b := mailboxOf(c.records, app.ID)
	state := api.ModuleState{
		Name: app.Name, URL: app.Module, Waiting: b.Waiting, Limit: c.settings.ModuleQueueLimit, Lost: b.Lost,
		Delivered: b.Delivered, Failure: b.Failure, Retry: b.Retry, Credential: b.Issued,
	}
	for _, e := range b.first(c.records, 1) {
		state.Next, state.NextID, state.Oldest = e.Name, e.ID, e.Raised.UTC()
	}
	return state
}

// moduleWarnings are for those who can do something about a queue.
func (c *call) moduleWarnings(who caller) (texts []string) {
	for _, app := range c.moduleApps() {
		if !who.reach.Rights.Has(policy.Config) && !who.reach.Manages(app.Name) {
			continue
		}
		switch b := mailboxOf(c.records, app.ID); {
		case b.Untold > 0:
			texts = append(texts, fmt.Sprintf("The queue of the module %s is full, and new events for it are lost. See `icp module status`.", app.Name))
		case b.Failure != "":
			texts = append(texts, fmt.Sprintf("Events are not reaching the module %s, and wait in the store. See `icp module status`.", app.Name))
		}
	}
	return texts
}

// openMailbox returns the module that a request names, and reports it as touched.
func (c *call) openMailbox(name string) (*api.App, *mailbox, error) {
	c.entry.Path, c.actedOnApps = name, append(c.actedOnApps, name)
	app, err := c.moduleNamed(name)
	if err != nil {
		return nil, nil, err
	}
	c.entry.Path = app.Name
	return app, mailboxOf(c.records, app.ID), nil
}

func (r *request) deliverNow(req api.Named) (state api.ModuleState, _ error) {
	var id string
	err := r.update(func(c *call) error {
		_, b, err := c.openMailbox(req.Name)
		if err == nil {
			id, b.Tries, b.Retry, c.detail["waiting"] = b.app, 0, time.Time{}, b.Waiting
			b.save(c.records)
		}
		return err
	})
	for more, began := true, time.Now(); more && err == nil && time.Since(began) < longestDelivery; {
		if more, err = r.ism.deliverBatch(r.ctx, id); errors.Is(err, errOtherDeliverer) {
			more, err = pause(r.ctx, queuePoll/20), nil
		}
	}
	if err != nil {
		return state, err
	}
	err = r.view(func(c *call) error {
		app, _, err := c.openMailbox(req.Name)
		if err == nil {
			state = c.stateOf(app)
		}
		return err
	})
	return state, err
}

func (c *call) skipNotices(req api.ModuleSkipRequest) (api.ModuleState, error) {
	app, b, err := c.openMailbox(req.Name)
	if err != nil {
		return api.ModuleState{}, err
	}
	var skipped int
	if head := b.first(c.records, 1); req.ID != 0 && (len(head) == 0 || head[0].ID != req.ID) {
		return api.ModuleState{}, api.Errorf(api.Conflict, "that event has been delivered or skipped meanwhile")
	} else if req.All {
		skipped = b.removeThrough(c.records, b.Last)
		b.Untold += skipped
	} else if len(head) > 0 {
		// No EventsLost for one: a module that refuses those too could never be freed.
		skipped, c.detail["event"], c.detail["fields"] = b.removeThrough(c.records, head[0].ID), head[0].Name, head[0].Fields
	}
	b.Lost, b.Failure, b.Tries, b.Retry, c.detail["skipped"] = b.Lost+skipped, "", 0, time.Time{}, skipped
	c.announceLoss(b)
	b.save(c.records)
	c.posted = append(c.posted, app.ID)
	return c.stateOf(app), nil
}

func (c *call) issueCredential(req api.ModuleCredentialRequest) (out api.ModuleToken, _ error) {
	app, b, err := c.openMailbox(req.Name)
	if err != nil {
		return out, err
	}
	c.detail["before"], c.detail["after"] = !b.Issued.IsZero(), !req.Revoke
	if b.Credential, b.Issued = (ticket{}), (time.Time{}); !req.Revoke {
		b.Credential, out.Token = ticketFor(credentialPrefix + app.ID)
		b.Issued = c.now.UTC()
	}
	b.save(c.records)
	return out, nil
}
