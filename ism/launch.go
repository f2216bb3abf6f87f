package ism

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const launchTable table[launch] = "l#"

// A launch is a program whose exit has not been reported.
type launch struct {
	ticket
	presence
	Session string    `json:"session"`
	Path    string    `json:"path"`
	AppID   string    `json:"app_id"`
	System  string    `json:"system,omitempty"`
	Station string    `json:"station,omitempty"`
	IP      string    `json:"ip,omitempty"`
	Place   place     `json:"place,omitempty"`
	Started time.Time `json:"started"`
	// Essential is as it was at the launch, so that no edit can stop the program.
	Essential bool `json:"essential,omitempty"`
	// Writable holds the version given of each value that may be written back.
	Writable map[string]api.ValueVersion `json:"writable,omitempty"`
	// Opened are the other functions that its gateway has let through.
	Opened []string `json:"opened,omitempty"`
	// Emergency is the ID of the emergency access that its user had at the launch.
	Emergency string `json:"emergency,omitempty"`
	// Lost is set once an exit has been recorded for want of any sign of life.
	Lost bool `json:"lost,omitempty"`
	// Revoked is the recorded reason why the launch lost its permission.
	Revoked string `json:"revoked,omitempty"`
}

// launchID counts on from a random number. The launches of one commit then
// share a page of the store, where random IDs would each have one written.
func (s *ISM) launchID() string { return fmt.Sprintf("%016x", s.launches.Add(1)) }

func (c *call) launchOf(token string) *launch {
	if l := launchTable.get(c.records, ticketID(token)); l != nil && l.admits(token) && c.honours(l.Place) {
		return l
	}
	return nil
}

// about returns a record of something that happened to l, in session s.
func (l *launch) about(event string, s *session) api.Record {
	r := s.about(event)
	r.Launch, r.Path, r.Station, r.IP = l.ID, l.Path, l.Station, l.IP
	return r
}

func (c *call) launch(req api.LaunchRequest, password proof) (api.Launch, error) {
	n, err := c.permitted(req)
	if err == nil {
		err = c.safeguard(n, req, password)
	}
	if err != nil {
		return api.Launch{}, err
	}
	web, err := c.webLaunch(n)
	if err != nil {
		return api.Launch{}, err
	}
	out, paths, err := outlineLaunch(n, req.System, web)
	if err != nil {
		return api.Launch{}, err
	}
	app := n.App
	out.User, out.Args = c.account.Name, req.Args
	l := &launch{
		presence: presence{Seen: c.now, Process: c.origin.process},
		Session:  c.session.ID, Path: n.Path, AppID: app.ID, Station: c.origin.Station, IP: c.origin.IP, Place: c.place,
		Started: c.now, Essential: app.Essential, System: plain.Clip(req.System, 16),
	}
	if hold := c.subject.Emergency(); hold != nil {
		l.Emergency = hold.ID
	}
	if err := c.release(&out, l, c.readShelf(app), paths); err != nil {
		return api.Launch{}, err
	}
	l.ticket, out.Token = ticketFor(c.ism.launchID())
	launchTable.put(c.records, l.ID, l)
	out.ID, c.entry.Launch = l.ID, l.ID
	if len(req.Args) > 0 {
		c.detail["args"] = len(req.Args) // not the words, which might hold a password
	}
	if c.retriable() {
		c.kept = abridge(out)
	}
	return out, nil
}

// outlineLaunch returns what launching n takes on a system, whoever does it, and
// the fixed paths that its program gives to stored values.
func outlineLaunch(n *policy.Node, system string, web *api.WebLaunch) (_ api.Launch, paths map[string]string, _ error) {
	app, program := n.App, n.Program(system)
	if web != nil {
		program = api.Program{}
	} else if len(program.Command) == 0 {
		return api.Launch{}, nil, api.Errorf(api.Invalid, "%s has no command to run on %s", n.Path, cmp.Or(plain.Clip(system, 16), "this system")).
			WithHint("An administrator can give it one, in the panel or in apps.toml.")
	}
	return api.Launch{
		Path: n.Path, Title: policy.Items([]*policy.Node{n}, "")[0].Title,
		App: app.Name, Function: orZero(n.Function).Path, Mode: cmp.Or(app.Mode, api.Terminal),
		Command: program.Command, Dir: program.Dir, Env: program.Env, SHA256: program.SHA256,
		Stdin: app.Stdin, PassEnv: app.PassEnv, WriteBack: app.WriteBack, Essential: app.Essential, Web: web,
	}, program.Paths, nil
}

// permitted returns the node to launch. An unknown path is refused in the same
// words as a forbidden one; the record tells them apart.
func (c *call) permitted(req api.LaunchRequest) (*policy.Node, error) {
	c.entry.Path = req.Path
	refusal := api.Errorf(api.Denied, "%s may not launch %.200s", c.account.Name, req.Path).WithHint("`icp menu` shows what you may launch.")
	n := c.policy.Offered(strings.Trim(req.Path, "/"))
	if n == nil {
		c.detail["reason"] = "there is no such path"
		return nil, refusal
	}
	c.entry.Path = n.Path
	if reason, err := decision.MayLaunch(c.subject, n, c.facts(), fmt.Sprintf("%.200s", req.Path), refusal); err != nil {
		c.detail["reason"] = reason
		return nil, err
	}
	n, err := c.confirmed(c.subject, n)
	if err != nil {
		return nil, err
	}
	c.entry.Path = n.Path
	if err := decision.Launchable(n, req.Args); err != nil {
		return nil, err
	}
	return n, nil
}

// release gives a launch the values that it refers to and those with a fixed
// path, and no others.
func (c *call) release(out *api.Launch, l *launch, s *shelf, paths map[string]string) error {
	wanted := map[string]bool{} // by name as spelt; true if the program gets it as a file
	for _, text := range slices.Concat(out.Command, slices.Collect(maps.Values(out.Env)), []string{out.Dir, out.Stdin}, webTexts(out.Web)) {
		refs, err := placeholder.Refs(text)
		if err != nil {
			return err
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
			spelt = append(spelt, cmp.Or(orZero(s.value(key)).Name, key))
		}
	}
	versions := map[string]int{}
	for _, name := range spelt {
		v := s.value(name)
		if v == nil {
			return api.Errorf(api.NotFound, "%s needs the stored value %q, which has not been set", out.Path, name).
				WithHint("An administrator can set it with `icp config set %s %s`.", out.App, name)
		}
		path := fixed[names.Key(name)]
		delete(fixed, names.Key(name)) // a second spelling does not get the path again
		out.Values = append(out.Values, api.Secret{Name: name, Version: v.Version, FixedPath: path, Data: c.contentOf(s, v.Name, v.Version)})
		if versions[v.Name] = v.Version; out.WriteBack && (wanted[name] || path != "") {
			l.Writable = with(l.Writable, names.Key(name), v.ValueVersion)
		}
	}
	if len(versions) > 0 {
		c.detail["values"] = versions
	}
	return nil
}

// revoked says why a launch in session s has lost its permission, or returns
// "". It decides as of the launch's start, so that only somebody's edit counts,
// and not the passing of time.
func (c *call) revoked(l *launch, s *session) string {
	if s.Ended.stopsPrograms() {
		return "the login session is over: " + s.Ended.explain()
	}
	a, n := c.accountOf(s), c.policy.Offered(l.Path)
	switch {
	case a == nil:
		return endedByRemoval.explain()
	case n == nil || n.App.ID != l.AppID:
		return l.Path + " was removed"
	}
	subject, _ := c.policy.Subject(c.atLaunch(a, l), l.Started).InSession(s.Roles)
	if subject.Permits(n, policy.Facts{Station: l.Station, IP: l.IP}) {
		return ""
	}
	return cmp.Or(subject.Barred(), a.Name+" may no longer use "+l.Path)
}
