package launches

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/ticket"
)

// newID counts on from a random number. The launches of one commit then share a page of the store.
// With random IDs, each would write a page of its own.
func (sub *Subject) newID() string { return fmt.Sprintf("%016x", sub.lastID.Add(1)) }

func (sub *Subject) start(w *gate.Write, req api.LaunchRequest, password passwords.Proof) (api.Launch, error) {
	n, err := Permitted(w.Read, sub.modules, req)
	if err == nil {
		err = sub.safeguards.PassLaunch(w, n, req, password)
	}
	if err != nil {
		return api.Launch{}, err
	}
	web, err := webLaunch(w.Read, sub.modules, n)
	if err != nil {
		return api.Launch{}, err
	}
	out, paths, err := Outline(n, req.System, web)
	if err != nil {
		return api.Launch{}, err
	}
	app := n.App
	out.User, out.Args = w.Caller.Account.Name, req.Args
	l := &Launch{
		Presence: background.Presence{Seen: w.Now, Process: w.Origin.Process},
		Session:  sessions.Of(w.Caller).ID, Path: n.Path, AppID: app.ID, Station: w.Origin.Station, IP: w.Origin.IP, Place: w.Machine.Place,
		Started: w.Now, Essential: app.Essential, System: plain.Clip(req.System, 16),
	}
	if hold := w.Caller.Access.Emergency(); hold != nil {
		l.Emergency = hold.ID
	}
	versions, err := Release(w.Read, &out, l, secrets.SharedIndexOf(w.Read, app), paths)
	if err != nil {
		return api.Launch{}, err
	}
	if len(versions) > 0 {
		w.Detail["values"] = versions
	}
	l.Ticket, out.Token = ticket.For(sub.newID())
	Save(w, w.Self(), l)
	out.ID, w.Entry.Launch = l.ID, l.ID
	if len(req.Args) > 0 {
		w.Detail["args"] = len(req.Args) // not the words, which might hold a password
	}
	w.ShortenKeptReply(func() []byte { return shortenReply(out) })
	return out, nil
}

// Outline returns what launching n takes on a system, whoever does it, and
// the fixed paths that its program gives to stored values.
func Outline(n *policy.Node, system string, web *api.WebLaunch) (_ api.Launch, paths map[string]string, _ error) {
	app, program := n.App, n.Program(system)
	if web != nil {
		program = api.Program{}
	} else if len(program.Command) == 0 {
		return api.Launch{}, nil, api.NewError(api.Invalid, "launches.no_command_run",
			"%s has no command to run on %s", n.Path, cmp.Or(plain.Clip(system, 16), "this system")).
			WithHint("An administrator can give it one, in the panel or in apps.toml.")
	}
	return api.Launch{
		Path: n.Path, Title: policy.Items([]*policy.Node{n}, "")[0].Title,
		App: app.Name, Function: nilsafe.Value(n.Function).Path, Mode: cmp.Or(app.Mode, api.Terminal),
		Command: program.Command, Dir: program.Dir, Env: program.Env, SHA256: program.SHA256,
		Stdin: app.Stdin, PassEnv: app.PassEnv, WriteBack: app.WriteBack, Essential: app.Essential, Encoding: app.Encoding, Web: web,
	}, program.Paths, nil
}

// Permitted returns the node to launch. An unknown path is refused in the same
// words as a forbidden one; the record tells them apart.
func Permitted(r *gate.Read, mods *modules.Subject, req api.LaunchRequest) (*policy.Node, error) {
	r.Entry.Path = req.Path
	refusal := api.NewError(api.Denied, "launches.not_permitted", "%s may not launch %.200s", r.Caller.Account.Name, req.Path).
		WithHint("`icp menu` shows what you may launch.")
	n := r.Policy.Offered(strings.Trim(req.Path, "/"))
	if n == nil {
		r.Detail["reason"] = api.Say("failure.no_such_path", "there is no such path")
		return nil, refusal
	}
	r.Entry.Path = n.Path
	if reason, err := decision.MayLaunch(r.Caller.Access, n, r.Facts(), fmt.Sprintf("%.200s", req.Path), refusal); err != nil {
		r.Detail["reason"] = reason
		return nil, err
	}
	n, err := mods.Confirm(r, r.Caller.Access, n)
	if err != nil {
		return nil, err
	}
	r.Entry.Path = n.Path
	if err := decision.Launchable(n, req.Args); err != nil {
		return nil, err
	}
	return n, nil
}

// Release gives a launch the values that it refers to and those with a fixed path, and no others. It
// returns their versions by name.
func Release(r *gate.Read, out *api.Launch, l *Launch, s *secrets.Index, paths map[string]string) (map[string]int, error) {
	wanted := map[string]bool{} // by name as spelt; true if the program gets it as a file
	for _, text := range slices.Concat(out.Command, slices.Collect(maps.Values(out.Env)), []string{out.Dir, out.Stdin}, webTexts(out.Web)) {
		refs, err := placeholder.Refs(text)
		if err != nil {
			return nil, err
		}
		for _, ref := range refs {
			if ref.Name != "" {
				wanted[ref.Name] = wanted[ref.Name] || ref.Kind == placeholder.File
			}
		}
	}
	fixed := map[string]string{} // by key
	for _, v := range s.Values {
		if v.FixedPath != "" && out.Web == nil {
			fixed[names.Key(v.Name)] = v.FixedPath
		}
	}
	for name, path := range paths {
		fixed[names.Key(name)] = path
	}
	spelt := slices.Sorted(maps.Keys(wanted))
	for _, key := range slices.Sorted(maps.Keys(fixed)) {
		if !names.Has(spelt, key) {
			spelt = append(spelt, cmp.Or(nilsafe.Value(s.Value(key)).Name, key))
		}
	}
	versions := map[string]int{}
	for _, name := range spelt {
		v := s.Value(name)
		if v == nil {
			return nil, api.NewError(api.NotFound, "launches.needs_stored_value",
				"%s needs the stored value %q, which has not been set", out.Path, name).
				WithHint("An administrator can set it with `icp config set %s %s`.", out.App, name)
		}
		path := fixed[names.Key(name)]
		delete(fixed, names.Key(name)) // a second spelling does not get the path again
		out.Values = append(out.Values, api.Secret{Name: name, Version: v.Version, FixedPath: path, Data: secrets.Content(r, s, v.Name, v.Version)})
		versions[v.Name] = v.Version
		if out.WriteBack && (wanted[name] || path != "") {
			l.Writable = nilsafe.With(l.Writable, names.Key(name), v.ValueVersion)
		}
	}
	return versions, nil
}
