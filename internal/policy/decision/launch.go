// Package decision holds the decisions about a launch that both the ISM and an
// offline station make: whether it may start, what its program may do, and
// which web pages it may request. The caller finds the user, asks a module where
// there is one, and writes the record.
//
// It is pure. It may import policy, the packages below that, internal/text and ism/api.
package decision

import (
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// MayLaunch refuses a launch of n that the policy does not permit, and gives the
// reason for the record. If no grant covers n, the refusal is unknownPath, so
// that it does not show which paths exist. Otherwise it calls n by shownPath.
func MayLaunch(s *policy.Subject, n *policy.Node, facts policy.Facts, shownPath string, unknownPath error) (reason string, _ error) {
	if s.Permits(n, facts) {
		return "", nil
	}
	reason = strings.Join(s.Decide(n, facts).Reasons, "; ")
	if !s.Granted(n) {
		return reason, unknownPath
	}
	return reason, api.NewError(api.Denied, "launches.may_not_launch", "%s may not launch %s", s.User.Name, shownPath).
		WithHint("Its rule does not allow you, at this station and time.")
}

// Launchable refuses a launch of n with args that nobody may make. Call it after
// MayLaunch, because its refusals show that n exists.
func Launchable(n *policy.Node, args []string) error {
	switch {
	case n.Hidden:
		return api.NewError(api.Denied, "launches.checked_inside_program", "%s is checked inside its program, and cannot be launched", n.Path)
	case n.App.Name == api.BuiltInApp:
		return api.NewError(api.Denied, "launches.screen_panel", "%s is a screen of the panel, and cannot be launched", n.Path).WithHint("Run `icp`.")
	case !n.Launchable():
		return api.NewError(api.Invalid, "launches.path_is_group", "%s is a group", n.Path).
			WithHint("Launch one of its functions; `icp menu` shows them.")
	case len(args) > 0 && !n.App.AllowArgs:
		return api.NewError(api.Denied, "launches.takes_no_arguments_users", "%s takes no arguments from its users", n.App.Name).
			WithHint("An administrator can set allow_args.")
	}
	return nil
}

// Wanting words what safeguards ask for.
func Wanting(needs api.Safeguards) api.Phrase {
	switch {
	case needs.Approval == "" && !needs.Reauth:
		return api.Phrase{}
	case needs.Approval == "":
		return api.Say("needs.password", "the user's password again")
	case !needs.Reauth:
		return api.Say("needs.approval", "the approval of a second person with the role %s", needs.Approval)
	}
	return api.Say("needs.both", "the user's password again, and the approval of a second person with the role %s", needs.Approval)
}
