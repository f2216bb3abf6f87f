package ism

import (
	"maps"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

func (r *request) askWhoami(api.None) (who api.Asker, err error) {
	err = r.withKey(identityKeyPlace, func(c *call, seed []byte) error {
		nodes, err := c.functionsOf(c.launched.App)
		if err != nil {
			return err
		}
		who = decision.Whoami(c.subject, c.launched, nodes, c.facts())
		return c.signIdentity(&who, seed)
	})
	return who, err
}

func (r *request) askCan(req api.CanRequest) (reply api.CanReply, err error) {
	var needs api.Safeguards
	err = r.view(func(c *call) (err error) {
		var n *policy.Node
		if n, reply, err = c.can(req); reply.Allow {
			needs = n.Safeguards()
		}
		return err
	})
	switch {
	case err != nil:
	case needs != api.Safeguards{}: // no denial yet: its prompt is recorded
		return api.CanReply{Reason: r.entry.Path + " needs " + wanting(needs), Needs: needs}, nil
	case !reply.Allow:
		r.detail["reason"] = plain.Clip(reply.Reason, 1024)
		r.recordDenial()
	}
	return reply, err
}

// can decides a program's question but for its safeguards. The node is nil if there is none.
func (c *call) can(req api.CanRequest) (*policy.Node, api.CanReply, error) {
	path, err := decision.AskedPath(c.launched.App, req)
	if err != nil {
		return nil, api.CanReply{}, err
	}
	c.entry.Path = path
	n, d := decision.Can(c.policy, c.subject, c.launched.App, req, c.facts())
	if d, err = c.decidedWithModule(d, c.subject, n); err != nil {
		return nil, api.CanReply{}, err
	}
	if n != nil {
		c.entry.Path = n.Path
	}
	return n, decision.CanReply(d), nil
}

// recordDenial records that a program's question was answered with no. The
// answer stands even if it cannot be recorded.
func (r *request) recordDenial() {
	r.entry.Event, r.entry.Outcome = api.Check.Name, api.OutcomeDenied
	if now := r.ism.now(); r.ism.allowances.refusal(r.entry.Launch, r.detail, now) {
		_ = r.ism.commit(func(*records) []api.Record { return []api.Record{recorded(r.entry, r.detail, now)} })
	}
}

// askConfig keeps no reply for a retry, which would store the value once more
// for each question.
func (r *request) askConfig(req api.Named) (value api.Bytes, err error) {
	r.detail["name"] = plain.Clip(req.Name, 512)
	if err := r.view((*call).spendRecord); err != nil {
		return value, err
	}
	err = r.update(func(c *call) error {
		if err := c.checkEmergencyLasts(); err != nil {
			return err
		}
		s := c.shelfOf(c.launched.App)
		v := s.value(req.Name)
		switch {
		case orZero(v).FixedPath == "" && !refersTo(c.launched, c.running.System, req.Name):
			return api.Errorf(api.Denied, "%s does not refer to the stored value %.200q", c.launched.Path, req.Name).
				WithHint("A launch can ask for the values that its placeholders name, and those with a fixed path.")
		case v == nil:
			return api.Errorf(api.NotFound, "%s has no stored value %.200q", s.app.Name, req.Name).
				WithHint("An administrator can set it with `icp config set`.")
		}
		c.detail["name"], c.detail["version"], value.Data = v.Name, v.Version, c.contentOf(s, v.Name, v.Version)
		return nil
	})
	return value, err
}

// checkEmergencyLasts keeps secrets from a program that runs on after the emergency access that it needed.
func (c *call) checkEmergencyLasts() error {
	if c.running.Emergency != "" && !c.subject.Permits(c.launched, c.facts()) {
		return api.Errorf(api.Denied, "the emergency access for %s has run out", c.launched.Path).WithHint("Take it again.")
	}
	return nil
}

// refersTo reports whether what n runs on a system names a stored value.
func refersTo(n *policy.Node, system, name string) bool {
	p := n.Program(system)
	for _, text := range slices.Concat(p.Command, slices.Collect(maps.Values(p.Env)), []string{p.Dir, n.App.Stdin}) {
		refs, _ := placeholder.Refs(text) // checked when the application was stored
		if slices.ContainsFunc(refs, func(ref placeholder.Ref) bool { return ref.Name != "" && names.Same(ref.Name, name) }) {
			return true
		}
	}
	return names.Has(slices.Collect(maps.Keys(p.Paths)), name)
}

func (r *request) allowLog(req api.LogRequest) (api.None, error) {
	return api.None{}, r.view(func(c *call) error {
		if err := req.Check(); err != nil {
			return err
		}
		return c.spendRecord()
	})
}

// askLog keeps the program's own detail under one key, where it can pass for
// nothing that the ISM says.
func (c *call) askLog(req api.LogRequest, _ api.None) (api.None, error) {
	c.detail["action"], c.detail["object"] = req.Action, req.Object
	if req.Detail != "" {
		c.detail["detail"] = req.Detail
	}
	return api.None{}, nil
}
