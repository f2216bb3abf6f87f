package programs

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/identity"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/sessions"
)

func (sub *Subject) decidePage(c *gate.Call, req api.WebRequest) (pass api.WebPass, _ error) {
	var opened string // a function that is new to this launch
	c.Detail["method"], c.Detail["url"] = plain.Clip(req.Method, 16), plain.Clip(req.Path, 1024)
	err := c.View(func(r *gate.Read) error {
		seed, err := identity.Seed.Get(r)
		if err != nil {
			return err
		}
		site, err := decision.SiteOf(r.Caller.Node.App)
		if err != nil {
			return err
		}
		path, err := decision.PagePath(req)
		if err != nil {
			return err
		}
		// A module's outage is not a refusal, which would also cut open WebSockets.
		n, err := launches.PermitPage(r, sub.modules, r.Caller.Node, site, path, api.Unavailable)
		if err != nil {
			return cmp.Or(decision.NoIcon(req, err), err)
		}
		if decision.FirstVisit(n, launches.Of(r.Caller).Path, launches.Of(r.Caller).Opened) {
			opened = n.Path
		}
		who := decision.Whoami(r.Caller.Access, n, nil, r.Facts())
		err = signIdentity(r, &who, seed)
		pass.Identity = who.Identity
		return err
	})
	if err != nil || opened == "" {
		return pass, err
	}
	return pass, c.Update(func(w *gate.Write) error {
		if l := launches.Of(w.Caller); !slices.Contains(l.Opened, opened) { // unless another request was quicker
			l.Opened = append(l.Opened, opened)
			launches.Save(w, w.Self(), l)
			record := l.About("web.open", sessions.Of(w.Caller))
			record.Path = opened
			w.Record(record, w.Detail)
		}
		return nil
	})
}
