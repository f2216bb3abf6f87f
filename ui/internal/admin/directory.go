package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// directoryScreen shows the company directory's set-up and how the last sync went.
type directoryScreen struct {
	widget.Viewer
	session *session.Session
	state   api.DirectoryState
	loaded  bool
}

// Directory shows the company directory's set-up and its last sync.
func Directory(s *session.Session) widget.Screen {
	return &directoryScreen{Viewer: widget.Viewer{Stack: s.Stack, Name: "Directory"}, session: s}
}

func (d *directoryScreen) Refresh() {
	widget.Fetch(d.Stack, task.Call(api.DirectoryGet, api.None{}), func(state api.DirectoryState) {
		d.state, d.loaded = state, true
		d.SetBlocks(describeDirectory(d.session, state))
	})
}

func (d *directoryScreen) Bindings() []widget.Binding {
	s, state := d.session, d.state
	if !d.loaded {
		return nil
	}
	table := []widget.Binding{widget.Bind("enter e", "set up", func() { s.Open(directoryForm(s, state)) })}
	if state.Directory.URL != "" {
		table = append(table,
			widget.Bind("t", "test connection", func() { testDirectory(s, api.DirectoryTrial{}) }),
			widget.Bind("s", "sync now", func() { s.Change(task.Do(api.DirectorySync, api.SyncRequest{}), "Synced.") }),
			widget.Bind("d delete", "remove", func() {
				s.Confirm("Stop using the directory?", "Its users can no longer sign in. Their accounts stay, and their programs keep running.", "stop", func() {
					s.Change(setDirectory(state.Revision, ""), "No directory is set now.")
				})
			}))
	}
	return append(table, d.Viewer.Bindings()...)
}

func setDirectory(revision int, value api.Value) task.Job {
	return task.Do(api.SettingsSet, api.SettingsEdit{Revision: revision, Settings: map[string]api.Value{api.DirectorySetting: value}})
}

func describeDirectory(s *session.Session, state api.DirectoryState) []widget.Block {
	d, last := state.Directory, state.LastSync
	if d.URL == "" {
		return []widget.Block{
			widget.Heading("No directory is set"), {},
			widget.Paragraph("With LDAP or Active Directory, people sign in with their company password, and their groups give them roles. " +
				"Local accounts go on working beside it. Press Enter to set one up."),
		}
	}
	synced := "never"
	if !last.Time.IsZero() {
		synced = s.FormatTime(last.Time) + ", which changed " + phrase.Number(last.Changed) + " of " + phrase.Count(last.Accounts, "account")
	}
	return []widget.Block{
		widget.Labelled("Synced", synced), {Label: "Failing", Text: state.Failure, Style: widget.Bad},
		{Label: "Left undone", Text: strings.Join(last.Problems, "\n"), Style: widget.Warning}, {},
		widget.Labelled("Servers", d.URL.List()...), widget.Labelled("Searches as", cmp.Or(d.BindDN, "anybody")),
		{Label: "Its password", Text: phrase.If(d.BindDN != "" && !state.HasPassword, "missing"), Style: widget.Bad},
		widget.Labelled("Users under", d.BaseDN), widget.Labelled("Groups", cmp.Or(strings.Join(groupLines(d.Groups), "\n"), "none gives a role yet")),
	}
}

// groupLines puts the role first, since a DN is full of equals signs.
func groupLines(groups map[string]string) []string {
	lines := widget.Map(slices.Collect(maps.Keys(groups)), func(dn string) string { return groups[dn] + " = " + dn })
	slices.Sort(lines)
	return lines
}

func readGroups(r *widget.FieldReader, fd *widget.Field) map[string]string {
	groups := map[string]string{}
	for _, line := range fd.Items() {
		role, dn, _ := strings.Cut(line, "=")
		dn = strings.TrimSpace(dn)
		if !strings.Contains(dn, "=") {
			r.Reject(fd, "Write “%s” as ROLE = GROUP DN", line)
		} else if groups[dn] != "" {
			r.Reject(fd, "“%s” is there twice. For several roles, give it one that inherits them", dn)
		}
		groups[dn] = strings.TrimSpace(role)
	}
	return groups
}

func testDirectory(s *session.Session, trial api.DirectoryTrial) {
	widget.Fetch(s.Stack, task.Items(api.DirectoryTest, trial), func(findings []api.Finding) {
		s.Show("Test", widget.Map(findings, func(f api.Finding) widget.Block {
			if f.Warning {
				return widget.Block{Text: "! " + f.Text, Style: widget.Warning}
			}
			if f.OK {
				return widget.Block{Text: "✓ " + f.Text, Style: widget.Good}
			}
			return widget.Block{Text: "✗ " + f.Text, Style: widget.Bad}
		})...)
	})
}

func directoryForm(s *session.Session, state api.DirectoryState) *widget.Form {
	d := state.Directory
	url := widget.TextField("url", "Servers", string(d.URL)).Required().WithHelp("Such as ldaps://dc1.plant.example, with commas between several. ldap:// uses StartTLS.")
	ca := widget.AreaField("ca", "Certificate", d.CA).Placeholder("the system's authorities").WithHelp("The authority to trust: paste its PEM, or name a file on the ISM's machine.")
	bindDN := widget.TextField("bind_dn", "Searches as", d.BindDN).Placeholder("anybody").WithHelp("The DN of an account that may read users and groups.")
	password := widget.SecretField("data", "Its password").Placeholder(cmp.Or(phrase.If(state.HasPassword, "as stored"), "none"))
	base := widget.TextField("base_dn", "Users under", d.BaseDN).Required().WithHelp("Such as ou=people,dc=plant,dc=example.")
	attribute := widget.TextField("user_attribute", "Name attribute", d.UserAttribute).Placeholder("uid").WithHelp("What people type to sign in. In Active Directory it is sAMAccountName.")
	groups := widget.ListField("groups", "Groups", groupLines(d.Groups)).Placeholder("none").
		WithHelp("One a line, such as operator = cn=operators,ou=groups,dc=plant,dc=example. Groups within it count.")
	user := widget.TextField("", "Test with", "").Placeholder("nobody").WithHelp("Ctrl+T shows the roles that this user would get. It is not saved.")
	filter := widget.TextField("user_filter", "Only those who", d.UserFilter).Placeholder("everybody").InSection("Seldom needed").WithHelp("An LDAP filter that a user must match.")
	groupBase := widget.TextField("group_base_dn", "Groups under", d.GroupBaseDN).Placeholder("the whole tree")
	attributes := widget.PairsField("attributes", "Attributes", d.Attributes).Placeholder("none").WithHelp("One a line, such as title = title: the name for rules, then the directory's.")
	interval := widget.TextField("sync_interval", "Sync every", d.SyncInterval).Placeholder("1m")
	read := func(r *widget.FieldReader) *api.Directory {
		return &api.Directory{
			URL: api.URLs(url.Trimmed()), CA: ca.Trimmed(), BindDN: bindDN.Trimmed(), BaseDN: base.Trimmed(), UserAttribute: attribute.Trimmed(),
			UserFilter: filter.Trimmed(), GroupBaseDN: groupBase.Trimmed(), Groups: readGroups(r, groups), Attributes: r.Pairs(attributes), SyncInterval: interval.Trimmed(),
		}
	}
	f := &widget.Form{
		Stack: s.Stack, Name: "Set up", Fields: []*widget.Field{url, ca, bindDN, password, base, attribute, groups, user, filter, groupBase, attributes, interval},
		Submit: func() task.Job {
			var r widget.FieldReader
			value, _ := json.Marshal(read(&r)) // plain data
			save, secret := setDirectory(state.Revision, api.Value(value)), []byte(password.Text())
			return r.Then(func(ctx context.Context, c api.Client) (none api.None, err error) {
				_, err = save(ctx, c)
				if err == nil && len(secret) > 0 {
					_, err = api.ConfigSet.Call(ctx, c, api.ConfigSetRequest{App: api.BuiltInApp, Name: api.DirectoryPassword, Data: secret})
				}
				return none, err
			})
		},
		Done:   func() { s.Say("Saved the directory.") },
		Reload: widget.Reloader(task.Call(api.DirectoryGet, api.None{}), func(state api.DirectoryState) *widget.Form { return directoryForm(s, state) }),
	}
	f.Keys = []widget.Binding{widget.Bind("ctrl+t", "test connection", func() {
		var r widget.FieldReader
		if trial := (api.DirectoryTrial{Directory: read(&r), Password: password.Text(), User: user.Trimmed()}); r.Err != nil {
			f.ShowError(r.Err)
		} else {
			testDirectory(s, trial)
		}
	})}
	return f
}
