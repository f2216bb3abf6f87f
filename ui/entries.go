package ui

import "github.com/icp/icp/ism/api"

// An entry is one of the panel's own screens or commands, as a row of the menu.
type entry struct {
	title string
	// needs lists the rights of which the user must hold one. With none, the
	// entry goes under the user's own name, and otherwise under the built-in application.
	needs []api.Right
	// key opens it from anywhere in the menu. It is optional. No other screen may
	// use that of Sign out, which would then be one Esc too many away.
	key     string
	when    func(*seat) bool // optional
	offline bool             // it is offered without the ISM too
	open    func(*seat)
	about   string
}

func rights(needs ...api.Right) []api.Right { return needs }

// opens adapts a function that builds a screen.
func opens[S screen](build func(*seat) S) func(*seat) { return func(s *seat) { s.open(build(s)) } }

// entries lists them in menu order. A new screen is a file and a row here.
func entries() []entry {
	return []entry{
		{title: "Users", needs: rights(api.RightUsers), open: opens(usersList),
			about: "Add people, give them roles, reset a password, lock an account, or see somebody's menu."},
		{title: "Account requests", needs: rights(api.RightUsers), open: opens(requestsList),
			about: "Newcomers who asked for an account at the sign-in screen. Approve or decline them."},
		{title: "Roles and grants", needs: rights(api.RightRoles, api.AppAdmin), open: opens(rolesList),
			about: "A role is a job. Tick what it may use, and everybody who holds it has that on their menu."},
		{title: "Applications", needs: rights(api.RightApps), open: opens(appsList),
			about: "The programs on the menu: their commands, functions, titles, order and rules."},
		{title: "Stored values", needs: rights(api.RightConfig, api.AppAdmin), open: opens(valueAppsList),
			about: "Passwords and configuration files, kept encrypted and handed to a program when it is launched."},
		{title: "Access lists", needs: rights(api.RightRoles, api.AppAdmin), open: opens(accessAppsList),
			about: "Who may read or change which files, folders and rows, for the applications that ask."},
		{title: "Modules", needs: rights(api.RightConfig, api.AppAdmin), open: opens(modulesList), when: func(s *seat) bool { return s.session.HasModules },
			about: "Applications that keep their own authorisation: whether events reach them, and their credentials."},
		{title: "Login sessions", needs: rights(api.RightUsers), open: opens(sessionsList),
			about: "Who is signed in, where, and what they are running. End a session here."},
		{title: "Stations", needs: rights(api.RightSystem), open: opens(stationsList),
			about: "The workstations that the ISM knows by their certificates. Enrol one, replace its machine, or revoke it."},
		{title: "Audit overview", needs: rights(api.RightAudit), open: opens(newOverview),
			about: "Activity by hour, failed sign-ins, refusals and the most used applications."},
		{title: "Emergency log", needs: rights(api.RightAudit, api.RightUsers, api.RightRoles), open: opens(emergenciesList),
			about: "Who took a role in an emergency, why, and what they did with it. Auditors review each use here."},
		{title: "Events", needs: rights(api.RightAudit), open: func(s *seat) { s.open(eventsList(s, api.AuditFilter{})) },
			about: "The whole audit trail, by time, user, application, station, event and outcome."},
		{title: "Session history", needs: rights(api.RightAudit), open: func(s *seat) { s.open(sessionHistory(s, api.AuditFilter{})) },
			about: "Who was signed in, when and where, and what they used. Open one as a timeline."},
		{title: "Live tail", needs: rights(api.RightAudit), open: func(s *seat) { openTail(s, api.AuditFilter{}) },
			about: "Audit records as they are written."},
		{title: "Export the trail", needs: rights(api.RightAudit), open: func(s *seat) { s.open(exportForm(s, api.AuditFilter{}, false)) }, when: (*seat).hasFiles,
			about: "Save events or login sessions as a signed spreadsheet, report or file of JSON lines."},
		{title: "Verify the trail", needs: rights(api.RightAudit), open: opens(verifyForm),
			about: "Prove that no record, or no exported file, was altered."},
		{title: "Save a checkpoint", needs: rights(api.RightAudit), open: opens(checkpointForm), when: (*seat).hasFiles,
			about: "Kept elsewhere, it later shows a store that was rolled back to an older copy."},
		{title: "Why can or can't…", needs: rights(api.RightUsers, api.RightRoles, api.RightApps, api.RightAudit),
			open:  func(s *seat) { s.open(whyForm(s, "", "")) },
			about: "Name a user and a function, and see the role, deny or rule that decides."},
		{title: "Parameters", needs: rights(api.RightApps), open: openParameters,
			about: "Values that rules read, such as the plant's working days."},
		{title: "Directory", needs: rights(api.RightSystem), open: opens(newDirectoryScreen),
			about: "Let people sign in with their company password, from LDAP or Active Directory, and give roles by group."},
		{title: "Settings", needs: rights(api.RightSystem), open: opens(settingsList),
			about: "The time zone, idle time and all else that holds for the whole plant."},
		{title: "Backup and keys", needs: rights(api.RightSystem), open: opens(choresList),
			about: "Save a sealed copy of the store, rotate its data key, or check it for damage."},

		{title: "Approvals and signatures", key: queueKey, offline: true, open: opens(queueList), when: func(s *seat) bool { return len(s.waiting()) > 0 },
			about: "What others need your approval for, and what your own programs are waiting for."},
		{title: "Running programs", key: "r", offline: true, open: opens(runningList), when: func(s *seat) bool { return len(s.programs) > 0 },
			about: "Go back to a program that you started, stop it, or read how it ended."},
		{title: "Active roles", key: "a", offline: true, open: opens(activeRolesForm), when: func(s *seat) bool { return len(s.session.Separations) > 0 },
			about: "Some of your roles cannot be used together. Choose the ones to work in."},
		{title: "Emergency access", open: opens(takeEmergencyForm), when: func(s *seat) bool { return len(s.session.EmergencyRoles) > 0 },
			about: "Take a role for a limited time, by giving a reason. An auditor reviews every use."},
		{title: "End emergency access", open: askToEndEmergency, when: func(s *seat) bool { return s.session.Emergency != nil },
			about: "Give the role back before its time runs out."},
		{title: changePassword, open: opens(passwordForm), when: func(s *seat) bool { return !s.session.FromDirectory },
			about: "Choose a new password for yourself."},
		{title: secondFactor, open: openSecondFactor,
			about: "Sign in with a one-time code from an authenticator app as well as your password."},
		{title: "Lock", offline: true, open: func(s *seat) { s.panel.lock() },
			about: "Step away. Your programs keep running, and somebody else can sign in meanwhile without seeing them."},
		{title: "Sign out", key: "o", offline: true, open: func(s *seat) { s.askToSignOut(func() {}) },
			about: "End your session. This stops your programs."},
	}
}

func (e entry) offeredTo(s *seat) bool {
	return (e.needs == nil || s.may(e.needs...)) && (e.when == nil || e.when(s)) && (e.offline || !s.worksOffline())
}
