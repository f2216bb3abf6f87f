package modules

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sessions"
)

// A moduleMenu is a menu with each module's part as the module last gave it.
type moduleMenu struct {
	items  []api.MenuItem
	asking map[string]<-chan struct{} // by application ID
	lasts  time.Duration              // until a module is due to be asked again
}

func (sub *Subject) withModules(r *gate.Read, reader string, s *policy.Subject, facts policy.Facts, locale string, askAgain bool) moduleMenu {
	m := moduleMenu{items: s.Menu(facts, locale), lasts: offerLasts}
	if len(r.Plant().Modules) == 0 {
		return m
	}
	declared := m.items
	m.items = make([]api.MenuItem, 0, len(declared))
	var root *policy.Node
	for _, item := range declared {
		top := !strings.Contains(item.Path, "/")
		if top {
			root = r.Policy.Node(item.Path)
		}
		if root.App.Module == "" {
			m.items = append(m.items, item)
		} else if top {
			h, asking := sub.offers.look(reader, root.App, sub.newQuestion(r, module.Core(), root.App, module.GetAccessList, fieldsOfSubject(s)), askAgain)
			if asking != nil {
				m.asking = nilsafe.With(m.asking, root.App.ID, asking)
			}
			if h.failed || h.at.IsZero() {
				item.Launchable, item.Unavailable, item.Asking, m.lasts = false, true, !h.failed, failureLasts
			}
			item.Launchable = item.Launchable && root.App.Mode != api.Web // a web application has only the pages that its module lists
			below := s.OfferedMenu(r.Policy.Offer(root, h.functions), facts, locale)
			if item.Launchable || item.Unavailable || len(below) > 0 {
				m.items = append(append(m.items, item), below...)
			}
		}
	}
	return m
}

// AskedMenu returns a menu for which the modules have been asked just now. Reader names whose menu it is.
// The handler must return its error.
func (sub *Subject) AskedMenu(r *gate.Read, reader string, s *policy.Subject, facts policy.Facts, locale string) ([]api.MenuItem, error) {
	_, waited := moduleQuery.Result(r)
	m := sub.withModules(r, reader, s, facts, locale, !waited)
	if waited || len(m.asking) == 0 {
		return m.items, nil
	}
	troubled := map[string]bool{}
	for id := range m.asking {
		troubled[id] = mailboxOf(r, appWithID(id)).Failure != "" // a command's process has no memory of its own
	}
	return nil, moduleQuery.Request(r, func(ctx context.Context) *answer {
		var waiting sync.WaitGroup
		for id, asking := range m.asking {
			waiting.Go(func() { sub.offers.await(ctx, id, asking, troubled[id]) })
		}
		waiting.Wait()
		return &answer{}
	})
}

// WatchedMenu returns who's menu without waiting for any module. It is good for the time returned,
// or until changed is closed. Changed may be nil.
func (sub *Subject) WatchedMenu(r *gate.Read, who gate.Caller, locale string) (_ []api.MenuItem, lasts time.Duration, changed <-chan struct{}) {
	reader := sessions.Of(who).ID
	if len(r.Plant().Modules) > 0 {
		changed = sub.offers.news(reader, r.Now)
	}
	m := sub.withModules(r, reader, who.Access, r.Facts(), locale, false)
	return m.items, m.lasts, changed
}
