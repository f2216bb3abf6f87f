package users

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/cli/launch"
	"github.com/icp/icp/ism/api"
)

func userCommand(e *command.Env) *cobra.Command {
	several := func(use, short, done string, op api.Op[api.Users, api.None]) *cobra.Command {
		return command.Action(e, use+" NAME...", short, cobra.MinimumNArgs(1), op, func(args []string) (api.Users, string) {
			return api.Users{Names: args}, done + " " + strings.Join(args, ", ") + "."
		})
	}
	cmd := command.Group("user", "Manage users",
		userAddCommand(e),
		userListCommand(e),
		command.Query(e, "show NAME", "Show a user's details, roles and permissions", cobra.ExactArgs(1), api.UserGet, command.Named, printUser),
		userMenuCommand(e),
		userSetCommand(e),
		userPasswdCommand(e),
		userImportCommand(e),
		several("lock", "Lock users, which ends their login sessions", "Locked", api.UserLock),
		several("unlock", "Unlock users, also after too many wrong passwords", "Unlocked", api.UserUnlock),
		several("remove", "Remove users; their audit records stay", "Removed", api.UserRemove),
	)
	cmd.AddCommand(entryCommands(e, "NAME", func(name string) api.Grant { return api.Grant{User: name} })...)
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
		edit.Expires = (*api.When)(given("expires"))
		if strings.EqualFold(*texts["expires"], "never") {
			*edit.Expires = ""
		}
		if flags.Changed("role") {
			edit.Roles = command.SplitList(*roles...)
		}
		if flags.Changed("emergency-role") {
			edit.EmergencyRoles = command.SplitList(*emergency...)
		}
		edit.Attributes, err = command.KeyValues("--attribute", *attributes)
		return edit, err
	}
}

func userAddCommand(e *command.Env) *cobra.Command {
	var req api.UserAddRequest
	var edit func(string) (api.UserEdit, error)
	var onStdin bool
	cmd := command.SignedIn(e, "add NAME", "Add a user", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		if req.UserEdit, err = edit(args[0]); err != nil {
			return err
		}
		if onStdin {
			if req.Password, err = e.Console.Password(true, "Password", true); err != nil {
				return err
			}
		}
		user, err := api.UserAdd.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.Console.Say("Added %s.", user.Name)
		if !user.HasPassword {
			e.Console.Say("They can sign in once `icp user passwd %s` has given them a password.", user.Name)
		}
		return console.Show(e.Console, user, func(*console.Page, api.UserInfo) {})
	})
	edit = userFlags(cmd.Flags())
	passwordFlags(cmd.Flags(), &onStdin, &req.Permanent)
	return cmd
}

func passwordFlags(flags *pflag.FlagSet, onStdin, permanent *bool) {
	flags.BoolVar(onStdin, "password-stdin", false, "read the user's password from standard input")
	flags.BoolVar(permanent, "permanent", false, "do not make them change it at their next sign-in")
}

func userSetCommand(e *command.Env) *cobra.Command {
	var req api.UserSetRequest
	var edit func(string) (api.UserEdit, error)
	cmd := command.SignedIn(e, "set NAME", "Change a user's details, or rename them", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		if req.UserEdit, err = edit(args[0]); err != nil {
			return err
		}
		user, err := api.UserSet.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.Console.Say("Saved %s.", user.Name)
		return console.Show(e.Console, user, func(*console.Page, api.UserInfo) {})
	})
	edit = userFlags(cmd.Flags())
	cmd.Flags().StringVar(&req.Rename, "name", "", "a new user `name`")
	cmd.MarkFlagsOneRequired("name", "full-name", "email", "department", "expires", "role", "emergency-role", "attribute")
	return cmd
}

func userPasswdCommand(e *command.Env) *cobra.Command {
	var req api.UserPasswdRequest
	var onStdin bool
	cmd := command.SignedIn(e, "passwd NAME", "Give a user a new password", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		req.Name = args[0]
		if req.Password, err = e.Console.Password(onStdin, "New password", true); err != nil {
			return err
		}
		if _, err := api.UserPasswd.Call(ctx, c, req); err != nil {
			return err
		}
		e.Console.Say("The password of %s is set.", req.Name)
		if !req.Permanent {
			e.Console.Say("They must change it at their next sign-in.")
		}
		return nil
	})
	passwordFlags(cmd.Flags(), &onStdin, &req.Permanent)
	return cmd
}

func userListCommand(e *command.Env) *cobra.Command {
	var q api.UserQuery
	cmd := command.SignedIn(e, "list [WORD...]", "List users, or those with all the words in their details", cobra.ArbitraryArgs, func(ctx context.Context, c api.Client, args []string) error {
		q.Search = strings.Join(args, " ")
		return listUsers(ctx, e.Console, c, q)
	})
	cmd.Flags().StringVar(&q.Role, "role", "", "only those assigned this `role`")
	return cmd
}

func listUsers(ctx context.Context, con *console.Console, c api.Client, q api.UserQuery) error {
	users, err := command.EveryPage(ctx, c, api.UserList, &q, &q.Page)
	if err != nil {
		return err
	}
	return console.Show(con, users, func(p *console.Page, users []api.UserInfo) {
		p.Row("NAME", "FULL NAME", "DEPARTMENT", "STATE", "ROLES")
		for _, u := range users {
			p.Row(u.Name, u.FullName, u.Department, userState(u), strings.Join(append(u.GivenRoles(), u.AutomaticRoles...), ", "))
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

func printUser(p *console.Page, u api.UserDetail) {
	p.Field("Name", u.Name)
	p.Field("ID", u.ID)
	p.Field("Full name", u.FullName)
	p.Field("E-mail", u.Email)
	p.Field("Department", u.Department)
	p.Field("State", userState(u.UserInfo))
	p.Field("Locked out until", console.Time(u.LockedOutUntil))
	p.Field("Expires", console.Time(u.Expires))
	p.Field("Last sign-in", console.WhenAndWhere(u.LastSignIn))
	if u.SecondFactor {
		p.Field("Second factor", "enrolled")
	}
	if d := u.Directory; d != nil {
		p.Field("Directory entry", cmp.Or(d.DN, "not found yet"))
		p.Field("Directory roles", d.Roles...)
		p.Field("Withheld roles", d.Withheld...)
	}
	assigned := slices.Clone(u.Roles)
	for i, role := range assigned {
		if until, ends := u.RoleUntil[role]; ends {
			assigned[i] += " (until " + console.Time(until) + ")"
		}
	}
	p.Field("Assigned roles", assigned...)
	p.Field("Automatic roles", u.AutomaticRoles...)
	p.Field("Emergency roles", u.EmergencyRoles...)
	if hold := u.Emergency; hold != nil {
		p.Field("Emergency access", hold.Role+" (until "+console.Time(hold.Until)+")")
	}
	p.Field("All roles", u.Authorized...)
	p.FieldLines("Attributes", console.KeyValueLines(u.Attributes))
	p.Field("Unset, but a rule reads", u.UnsetAttributes...)
	p.Field("Own grants", u.Grants...)
	p.Field("Own denies", u.Denies...)
	p.FieldLines("Permissions", u.Permissions)
}

func userMenuCommand(e *command.Env) *cobra.Command {
	var req api.UserMenuRequest
	cmd := command.SignedIn(e, "menu NAME", "Show the menu that a user would see", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		req.Name = args[0]
		items, err := api.Items(api.UserMenu.Call(ctx, c, req))
		if err != nil {
			return err
		}
		command.NoteOtherTime(e.Console, req.Circumstances)
		return launch.ShowMenu(e.Console, items)
	})
	command.CircumstanceFlags(cmd.Flags(), &req.Circumstances)
	cmd.Flags().StringVar(&req.Locale, "locale", "", "the `locale` of the titles")
	return cmd
}
