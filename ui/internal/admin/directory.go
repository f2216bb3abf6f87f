package ui

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

// directoryScreen shows the company directory's set-up and how the last sync went.
type directoryScreen struct {
	viewer
	state  api.DirectoryState
	loaded bool
}

func newDirectoryScreen(s *seat) *directoryScreen {
	return &directoryScreen{viewer: viewer{seat: s, name: "Directory"}}
}

func (d *directoryScreen) refresh() {
	fetch(d.seat, ask(api.DirectoryGet, api.None{}), func(state api.DirectoryState) {
		d.state, d.loaded, d.facts, d.lines = state, true, describeDirectory(d.seat, state), nil
	})
}

func (d *directoryScreen) bindings() []binding {
	s, state := d.seat, d.state
	if !d.loaded {
		return nil
	}
	table := []binding{bind("enter e", "set up", func() { s.open(directoryForm(s, state)) })}
	if state.Directory.URL != "" {
		table = append(table,
			bind("t", "test connection", func() { testDirectory(s, api.DirectoryTrial{}) }),
			bind("s", "sync now", func() { s.change(tell(api.DirectorySync, api.SyncRequest{}), "Synced.") }),
			bind("d delete", "remove", func() {
				s.confirm("Stop using the directory?", "Its users can no longer sign in. Their accounts stay, and their programs keep running.", "stop", func() {
					s.change(setDirectory(state.Revision, ""), "No directory is set now.")
				})
			}))
	}
	return append(table, d.viewer.bindings()...)
}

func setDirectory(revision int, value api.Value) job {
	return tell(api.SettingsSet, api.SettingsEdit{Revision: revision, Settings: map[string]api.Value{api.DirectorySetting: value}})
}

func describeDirectory(s *seat, state api.DirectoryState) []fact {
	d, last := state.Directory, state.LastSync
	if d.URL == "" {
		return []fact{
			heading("No directory is set"), {},
			paragraph("With LDAP or Active Directory, people sign in with their company password, and their groups give them roles. " +
				"Local accounts go on working beside it. Press Enter to set one up."),
		}
	}
	synced := "never"
	if !last.Time.IsZero() {
		synced = s.clock(last.Time) + ", which changed " + number(last.Changed) + " of " + count(last.Accounts, "account")
	}
	return []fact{
		labelled("Synced", synced), {label: "Failing", text: state.Failure, tone: bad},
		{label: "Left undone", text: strings.Join(last.Problems, "\n"), tone: warning}, {},
		labelled("Servers", d.URL.List()...), labelled("Searches as", cmp.Or(d.BindDN, "anybody")),
		{label: "Its password", text: only(d.BindDN != "" && !state.HasPassword, "missing"), tone: bad},
		labelled("Users under", d.BaseDN), labelled("Groups", cmp.Or(strings.Join(groupLines(d.Groups), "\n"), "none gives a role yet")),
	}
}

// groupLines puts the role first, since a DN is full of equals signs.
func groupLines(groups map[string]string) []string {
	lines := each(slices.Collect(maps.Keys(groups)), func(dn string) string { return groups[dn] + " = " + dn })
	slices.Sort(lines)
	return lines
}

func readGroups(r *reading, fd *field) map[string]string {
	groups := map[string]string{}
	for _, line := range fd.items() {
		role, dn, _ := strings.Cut(line, "=")
		dn = strings.TrimSpace(dn)
		if !strings.Contains(dn, "=") {
			r.fault(fd, "Write “%s” as ROLE = GROUP DN", line)
		} else if groups[dn] != "" {
			r.fault(fd, "“%s” is there twice. For several roles, give it one that inherits them", dn)
		}
		groups[dn] = strings.TrimSpace(role)
	}
	return groups
}

func testDirectory(s *seat, trial api.DirectoryTrial) {
	fetch(s, askItems(api.DirectoryTest, trial), func(findings []api.Finding) {
		s.view("Test", each(findings, func(f api.Finding) fact {
			if f.OK {
				return fact{text: "✓ " + f.Text, tone: good}
			}
			return fact{text: "✗ " + f.Text, tone: bad}
		})...)
	})
}

func directoryForm(s *seat, state api.DirectoryState) *form {
	d := state.Directory
	url := textField("url", "Servers", string(d.URL)).needed().explained("Such as ldaps://dc1.plant.example, with commas between several. ldap:// uses StartTLS.")
	ca := areaField("ca", "Certificate", d.CA).orElse("the system's authorities").explained("The authority to trust: paste its PEM, or name a file on the ISM's machine.")
	bindDN := textField("bind_dn", "Searches as", d.BindDN).orElse("anybody").explained("The DN of an account that may read users and groups.")
	password := secretField("data", "Its password").orElse(cmp.Or(only(state.HasPassword, "as stored"), "none"))
	base := textField("base_dn", "Users under", d.BaseDN).needed().explained("Such as ou=people,dc=plant,dc=example.")
	attribute := textField("user_attribute", "Name attribute", d.UserAttribute).orElse("uid").explained("What people type to sign in. In Active Directory it is sAMAccountName.")
	groups := listField("groups", "Groups", groupLines(d.Groups)).orElse("none").
		explained("One a line, such as operator = cn=operators,ou=groups,dc=plant,dc=example. Groups within it count.")
	user := textField("", "Test with", "").orElse("nobody").explained("Ctrl+T shows the roles that this user would get. It is not saved.")
	filter := textField("user_filter", "Only those who", d.UserFilter).orElse("everybody").under("Seldom needed").explained("An LDAP filter that a user must match.")
	groupBase := textField("group_base_dn", "Groups under", d.GroupBaseDN).orElse("the whole tree")
	attributes := pairsField("attributes", "Attributes", d.Attributes).orElse("none").explained("One a line, such as title = title: the name for rules, then the directory's.")
	interval := textField("sync_interval", "Sync every", d.SyncInterval).orElse("1m")
	read := func(r *reading) *api.Directory {
		return &api.Directory{
			URL: api.URLs(url.trimmed()), CA: ca.trimmed(), BindDN: bindDN.trimmed(), BaseDN: base.trimmed(), UserAttribute: attribute.trimmed(),
			UserFilter: filter.trimmed(), GroupBaseDN: groupBase.trimmed(), Groups: readGroups(r, groups), Attributes: r.pairs(attributes), SyncInterval: interval.trimmed(),
		}
	}
	f := &form{
		seat: s, name: "Set up", fields: []*field{url, ca, bindDN, password, base, attribute, groups, user, filter, groupBase, attributes, interval},
		submit: func() job {
			var r reading
			value, _ := json.Marshal(read(&r)) // plain data
			save, secret := setDirectory(state.Revision, api.Value(value)), []byte(password.text())
			return r.then(func(ctx context.Context, c api.Client) (none api.None, err error) {
				_, err = save(ctx, c)
				if err == nil && len(secret) > 0 {
					_, err = api.ConfigSet.Call(ctx, c, api.ConfigSetRequest{App: api.BuiltInApp, Name: api.DirectoryPassword, Data: secret})
				}
				return none, err
			})
		},
		done:   func() { s.say("Saved the directory.") },
		latest: reread(ask(api.DirectoryGet, api.None{}), func(state api.DirectoryState) *form { return directoryForm(s, state) }),
	}
	f.keys = []binding{bind("ctrl+t", "test connection", func() {
		var r reading
		if trial := (api.DirectoryTrial{Directory: read(&r), Password: password.text(), User: user.trimmed()}); r.err != nil {
			f.blame(r.err)
		} else {
			testDirectory(s, trial)
		}
	})}
	return f
}
