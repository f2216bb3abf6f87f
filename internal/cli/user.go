package cli

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/icp/icp/ism/api"
)

func (e *env) userCommand() *cobra.Command {
	several := func(use, short, done string, op api.Op[api.Users, api.None]) *cobra.Command {
		return acting(e, use+" NAME...", short, cobra.MinimumNArgs(1), op, func(args []string) (api.Users, string) {
			return api.Users{Names: args}, done + " " + strings.Join(args, ", ") + "."
		})
	}
	cmd := group("user", "Manage users",
		e.userAddCommand(),
		e.userListCommand(),
		showing(e, "show NAME", "Show a user's details, roles and permissions", cobra.ExactArgs(1), api.UserGet, named, printUser),
		e.userMenuCommand(),
		e.userSetCommand(),
		e.userPasswdCommand(),
		e.userImportCommand(),
		several("lock", "Lock users, which ends their login sessions", "Locked", api.UserLock),
		several("unlock", "Unlock users, also after too many wrong passwords", "Unlocked", api.UserUnlock),
		several("remove", "Remove users; their audit records stay", "Removed", api.UserRemove),
	)
	cmd.AddCommand(e.entryCommands("NAME", func(name string) api.Grant { return api.Grant{User: name} })...)
	return cmd
}

// userFlags declares the flags of a user's details, and returns what they edit.
func userFlags(flags *pflag.FlagSet) func(name string) (api.UserEdit, error) {
	texts := map[string]*string{
		"full-name":  flags.String("full-name", "", "the person's `name`"),
		"email":      flags.String("email", "", "e-mail `address`"),
		"department": flags.String("department", "", "the department's `name`"),
		"expires":    flags.String("expires", "", "the account's last `day` or its end, such as 2026-12-31 or 90d; \"never\" lifts it"),
	}
	roles := flags.StringArray("role", nil, "a `role` to hold (repeatable; these replace the user's roles)")
	emergency := flags.StringArray("emergency-role", nil, "a `role` that may be taken in an emergency (repeatable; these replace the user's, and \"\" leaves none)")
	attributes := flags.StringArray("attribute", nil, "`KEY=VALUE` for rules to read, JSON where it parses; KEY=null removes it (repeatable)")
	return func(name string) (edit api.UserEdit, err error) {
		given := func(flag string) *string {
			if !flags.Changed(flag) {
				return nil
			}
			return texts[flag]
		}
		edit = api.UserEdit{Name: name, FullName: given("full-name"), Email: given("email"), Department: given("department")}
		if edit.Expires = (*api.When)(given("expires")); strings.EqualFold(*texts["expires"], "never") {
			*edit.Expires = ""
		}
		if flags.Changed("role") {
			edit.Roles = splitList(*roles...)
		}
		if flags.Changed("emergency-role") {
			edit.EmergencyRoles = splitList(*emergency...)
		}
		edit.Attributes, err = keyValues("--attribute", *attributes)
		return edit, err
	}
}

// keyValues reads KEY=VALUE words.
func keyValues(flag string, words []string) (map[string]api.Value, error) {
	values := map[string]api.Value{}
	for _, word := range words {
		key, value, ok := strings.Cut(word, "=")
		if key = strings.TrimSpace(key); !ok || key == "" {
			return nil, api.Errorf(api.Invalid, "%s takes KEY=VALUE, not %.64q", flag, word)
		}
		values[key] = api.ParseValue(value)
	}
	return values, nil
}

func (e *env) userAddCommand() *cobra.Command {
	var req api.UserAddRequest
	var edit func(string) (api.UserEdit, error)
	var onStdin bool
	cmd := e.signedIn("add NAME", "Add a user", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		if req.UserEdit, err = edit(args[0]); err != nil {
			return err
		}
		if onStdin {
			if req.Password, err = e.password(true, "Password", true); err != nil {
				return err
			}
		}
		user, err := api.UserAdd.Call(ctx, c, req)
		if err != nil {
			return err
		}
		if e.say("Added %s.", user.Name); !user.HasPassword {
			e.say("They can sign in once `icp user passwd %s` has given them a password.", user.Name)
		}
		return show(e, user, func(*page, api.UserInfo) {})
	})
	edit = userFlags(cmd.Flags())
	passwordFlags(cmd.Flags(), &onStdin, &req.Permanent)
	return cmd
}

func passwordFlags(flags *pflag.FlagSet, onStdin, permanent *bool) {
	flags.BoolVar(onStdin, "password-stdin", false, "read the user's password from standard input")
	flags.BoolVar(permanent, "permanent", false, "do not make them change it at their next sign-in")
}

func (e *env) userSetCommand() *cobra.Command {
	var req api.UserSetRequest
	var edit func(string) (api.UserEdit, error)
	cmd := e.signedIn("set NAME", "Change a user's details, or rename them", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		if req.UserEdit, err = edit(args[0]); err != nil {
			return err
		}
		user, err := api.UserSet.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.say("Saved %s.", user.Name)
		return show(e, user, func(*page, api.UserInfo) {})
	})
	edit = userFlags(cmd.Flags())
	cmd.Flags().StringVar(&req.Rename, "name", "", "a new user `name`")
	cmd.MarkFlagsOneRequired("name", "full-name", "email", "department", "expires", "role", "emergency-role", "attribute")
	return cmd
}

func (e *env) userPasswdCommand() *cobra.Command {
	var req api.UserPasswdRequest
	var onStdin bool
	cmd := e.signedIn("passwd NAME", "Give a user a new password", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		req.Name = args[0]
		if req.Password, err = e.password(onStdin, "New password", true); err != nil {
			return err
		}
		if _, err := api.UserPasswd.Call(ctx, c, req); err != nil {
			return err
		}
		if e.say("The password of %s is set.", req.Name); !req.Permanent {
			e.say("They must change it at their next sign-in.")
		}
		return nil
	})
	passwordFlags(cmd.Flags(), &onStdin, &req.Permanent)
	return cmd
}

func (e *env) userListCommand() *cobra.Command {
	var q api.UserQuery
	cmd := e.signedIn("list [WORD...]", "List users, or those with all the words in their details", cobra.ArbitraryArgs, func(ctx context.Context, c api.Client, args []string) error {
		q.Search = strings.Join(args, " ")
		return e.listUsers(ctx, c, q)
	})
	cmd.Flags().StringVar(&q.Role, "role", "", "only those assigned this `role`")
	return cmd
}

func (e *env) listUsers(ctx context.Context, c api.Client, q api.UserQuery) error {
	users, err := everyPage(ctx, c, api.UserList, &q, &q.Page)
	if err != nil {
		return err
	}
	return show(e, users, func(p *page, users []api.UserInfo) {
		p.row("NAME", "FULL NAME", "DEPARTMENT", "STATE", "ROLES")
		for _, u := range users {
			p.row(u.Name, u.FullName, u.Department, userState(u), strings.Join(u.GivenRoles(), ", "))
		}
	})
}

func userState(u api.UserInfo) string {
	switch {
	case u.Locked:
		return "locked"
	case u.Expired:
		return "expired"
	case u.Directory != nil && u.Directory.Disabled != "":
		return u.Directory.Disabled
	case !u.HasPassword && u.Directory == nil:
		return "no password"
	}
	return "active"
}

func printUser(p *page, u api.UserDetail) {
	p.field("Name", u.Name)
	p.field("ID", u.ID)
	p.field("Full name", u.FullName)
	p.field("E-mail", u.Email)
	p.field("Department", u.Department)
	p.field("State", userState(u.UserInfo))
	p.field("Locked out until", moment(u.LockedOutUntil))
	p.field("Expires", moment(u.Expires))
	p.field("Last sign-in", whenAndWhere(u.LastSignIn))
	if u.SecondFactor {
		p.field("Second factor", "enrolled")
	}
	if d := u.Directory; d != nil {
		p.field("Directory entry", cmp.Or(d.DN, "not found yet"))
		p.field("Directory roles", d.Roles...)
		p.field("Withheld roles", d.Withheld...)
	}
	assigned := slices.Clone(u.Roles)
	for i, role := range assigned {
		if until, ends := u.RoleUntil[role]; ends {
			assigned[i] += " (until " + moment(until) + ")"
		}
	}
	p.field("Assigned roles", assigned...)
	p.field("Emergency roles", u.EmergencyRoles...)
	if hold := u.Emergency; hold != nil {
		p.field("Emergency access", hold.Role+" (until "+moment(hold.Until)+")")
	}
	p.field("All roles", u.Authorized...)
	p.fieldLines("Attributes", assignments(u.Attributes))
	p.field("Own grants", u.Grants...)
	p.field("Own denies", u.Denies...)
	p.fieldLines("Permissions", u.Permissions)
}

// assignments spells values as sorted "key = value" lines.
func assignments(values map[string]api.Value) []string {
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		lines = append(lines, key+" = "+values[key].String())
	}
	return lines
}

func (e *env) userMenuCommand() *cobra.Command {
	var req api.UserMenuRequest
	cmd := e.signedIn("menu NAME", "Show the menu that a user would see", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		req.Name = args[0]
		items, err := api.Items(api.UserMenu.Call(ctx, c, req))
		if err != nil {
			return err
		}
		return e.showMenu(items)
	})
	circumstanceFlags(cmd.Flags(), &req.Circumstances)
	cmd.Flags().StringVar(&req.Locale, "locale", "", "the `locale` of the titles")
	return cmd
}
