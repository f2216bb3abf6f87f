package programs

import (
	"maps"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/secrets"
)

func (sub *Subject) askCan(r *gate.Read, req api.CanRequest) (api.CanReply, error) {
	n, reply, err := Can(r, sub.modules, req)
	switch {
	case err != nil:
	case !reply.Allow:
		r.Detail["reason"] = plain.Clip(reply.Reason, 1024)
		r.RecordDenial()
	case n.Safeguards() != api.Safeguards{}: // no denial yet: its prompt is recorded
		return api.CanReply{Reason: n.Path + " needs " + decision.Wanting(n.Safeguards()).Text, Needs: n.Safeguards()}, nil
	}
	return reply, err
}

// Can decides a program's question, without looking at safeguards. The node is nil if there is none.
func Can(r *gate.Read, mods *modules.Subject, req api.CanRequest) (*policy.Node, api.CanReply, error) {
	path, err := decision.AskedPath(r.Caller.Node.App, req)
	if err != nil {
		return nil, api.CanReply{}, err
	}
	r.Entry.Path = path
	n, d := decision.Can(r.Policy, r.Caller.Access, r.Caller.Node.App, req, r.Facts())
	if d, err = mods.AddVerdict(r, d, r.Caller.Access, n); err != nil {
		return nil, api.CanReply{}, err
	}
	if n != nil {
		r.Entry.Path = n.Path
	}
	return n, decision.CanReply(d), nil
}

// askConfig keeps no reply for a retry, which would store the value once more
// for each question.
func askConfig(c *gate.Call, req api.Named) (value api.Bytes, err error) {
	c.Detail["name"] = plain.Clip(req.Name, 512)
	if err := c.View((*gate.Read).SpendRecord); err != nil {
		return value, err
	}
	err = c.Update(func(w *gate.Write) error {
		if err := checkEmergencyLasts(w.Read); err != nil {
			return err
		}
		s := secrets.IndexOf(w.Read, w.Caller.Node.App)
		v := s.Value(req.Name)
		switch {
		case nilsafe.Value(v).FixedPath == "" && !refersTo(w.Caller.Node, launches.Of(w.Caller).System, req.Name):
			return api.NewError(api.Denied, "programs.does_not_refer_stored_value",
				"%s does not refer to the stored value %.200q", w.Caller.Node.Path, req.Name).
				WithHint("A launch can ask for the values that its placeholders name, and those with a fixed path.")
		case v == nil:
			return api.NewError(api.NotFound, "programs.no_stored_value", "%s has no stored value %.200q", w.Caller.Node.App.Name, req.Name).
				WithHint("An administrator can set it with `icp config set`.")
		}
		w.Detail["name"], w.Detail["version"], value.Data = v.Name, v.Version, secrets.Content(w.Read, s, v.Name, v.Version)
		return nil
	})
	return value, err
}

// checkEmergencyLasts keeps secrets from an essential program that runs on after the emergency access that it needed.
func checkEmergencyLasts(r *gate.Read) error {
	if launches.Of(r.Caller).Emergency != "" && !r.Caller.Access.Permits(r.Caller.Node, r.Facts()) {
		return api.NewError(api.Denied, "programs.emergency_access_run_out", "the emergency access for %s has run out", r.Caller.Node.Path).
			WithHint("Take it again.")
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

func allowLog(c *gate.Call, req api.LogRequest) (api.None, error) {
	return api.None{}, c.View(func(r *gate.Read) error {
		if err := req.Check(); err != nil {
			return err
		}
		return r.SpendRecord()
	})
}

// log keeps the program's own detail under one key, so that none of it can be taken for the ISM's.
func log(w *gate.Write, req api.LogRequest, _ api.None) (api.None, error) {
	w.Detail["action"], w.Detail["object"] = req.Action, req.Object
	if req.Detail != "" {
		w.Detail["detail"] = req.Detail
	}
	return api.None{}, nil
}
