package ui

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/admin"
	"github.com/icp/icp/ui/internal/auditor"
	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/session"
)

func rights(needs ...api.Right) []api.Right { return needs }

// entries lists the screens of administrators and auditors, in menu order. A new screen is a file and a row here.
func entries(s *session.Session, files admin.Adopter) []operator.Entry {
	return []operator.Entry{
		{Title: "Users", Needs: rights(api.RightUsers), Open: func() { s.Open(admin.Users(s)) },
			About: "Add people, give them roles, reset a password, lock an account, or see somebody's menu."},
		{Title: "Account requests", Needs: rights(api.RightUsers), Open: func() { s.Open(admin.AccountRequests(s)) },
			About: "Newcomers who asked for an account at the sign-in screen. Approve or decline them."},
		{Title: "Roles and grants", Needs: rights(api.RightRoles, api.AppAdmin), Open: func() { s.Open(admin.Roles(s)) },
			About: "A role is a job. Tick what it may use, and everybody who holds it has that on their menu."},
		{Title: "Applications", Needs: rights(api.RightApps), Open: func() { s.Open(admin.Applications(s, files)) },
			About: "The programs on the menu: their commands, functions, titles, order and rules."},
		{Title: "Stored values", Needs: rights(api.RightConfig, api.AppAdmin), Open: func() { s.Open(admin.StoredValues(s, files)) },
			About: "Passwords and configuration files, kept encrypted and handed to a program when it is launched."},
		{Title: "Access lists", Needs: rights(api.RightRoles, api.AppAdmin), Open: func() { s.Open(admin.AccessLists(s)) },
			About: "Who may read or change which files, folders and rows, for the applications that ask."},
		{Title: "Modules", Needs: rights(api.RightConfig, api.AppAdmin), Open: func() { s.Open(admin.Modules(s)) }, When: func() bool { return s.Info.HasModules },
			About: "Applications that keep their own authorisation: whether events reach them, and their credentials."},
		{Title: "Login sessions", Needs: rights(api.RightUsers), Open: func() { s.Open(admin.LoginSessions(s)) },
			About: "Who is signed in, where, and what they are running. End a session here."},
		{Title: "Stations", Needs: rights(api.RightSystem), Open: func() { s.Open(admin.Stations(s)) },
			About: "The workstations that the ISM knows by their certificates. Enrol one, replace its machine, or revoke it."},
		{Title: "Audit overview", Needs: rights(api.RightAudit), Open: func() { s.Open(auditor.Overview(s)) },
			About: "Activity by hour, failed sign-ins, refusals and the most used applications."},
		{Title: "Emergency log", Needs: rights(api.RightAudit, api.RightUsers, api.RightRoles), Open: func() { s.Open(auditor.EmergencyLog(s)) },
			About: "Who took a role in an emergency, why, and what they did with it. Auditors review each use here."},
		{Title: "Events", Needs: rights(api.RightAudit), Open: func() { s.Open(auditor.Events(s, api.AuditFilter{})) },
			About: "The whole audit trail, by time, user, application, station, event and outcome."},
		{Title: "Session history", Needs: rights(api.RightAudit), Open: func() { s.Open(auditor.SessionHistory(s, api.AuditFilter{})) },
			About: "Who was signed in, when and where, and what they used. Open one as a timeline."},
		{Title: "Live tail", Needs: rights(api.RightAudit), Open: func() { auditor.OpenTail(s, api.AuditFilter{}) },
			About: "Audit records as they are written."},
		{Title: "Export the trail", Needs: rights(api.RightAudit), Open: func() { s.Open(auditor.ExportForm(s, api.AuditFilter{}, false)) }, When: s.HasFiles,
			About: "Save events or login sessions as a signed spreadsheet, report or file of JSON lines."},
		{Title: "Verify the trail", Needs: rights(api.RightAudit), Open: func() { s.Open(auditor.VerifyForm(s)) },
			About: "Prove that no record, or no exported file, was altered."},
		{Title: "Save a checkpoint", Needs: rights(api.RightAudit), Open: func() { s.Open(auditor.CheckpointForm(s)) }, When: s.HasFiles,
			About: "Kept elsewhere, it later shows a store that was rolled back to an older copy."},
		{Title: "Why can or can't…", Needs: rights(api.RightUsers, api.RightRoles, api.RightApps, api.RightAudit),
			Open:  func() { s.Open(admin.WhyForm(s, "", "")) },
			About: "Name a user and a function, and see the role, deny or rule that decides."},
		{Title: "Parameters", Needs: rights(api.RightApps), Open: func() { admin.OpenParameters(s) },
			About: "Values that rules read, such as the plant's working days."},
		{Title: "Directory", Needs: rights(api.RightSystem), Open: func() { s.Open(admin.Directory(s)) },
			About: "Let people sign in with their company password, from LDAP or Active Directory, and give roles by group."},
		{Title: "Settings", Needs: rights(api.RightSystem), Open: func() { s.Open(admin.Settings(s)) },
			About: "The time zone, idle time and all else that holds for the whole plant."},
		{Title: "Backup and keys", Needs: rights(api.RightSystem), Open: func() { s.Open(admin.Upkeep(s)) },
			About: "Save a sealed copy of the store, rotate its data key, or check it for damage."},
	}
}
