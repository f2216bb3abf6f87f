package ism

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/access"
	"github.com/icp/icp/ism/internal/accounts"
	"github.com/icp/icp/ism/internal/approvals"
	"github.com/icp/icp/ism/internal/apps"
	"github.com/icp/icp/ism/internal/auditlog"
	"github.com/icp/icp/ism/internal/backup"
	"github.com/icp/icp/ism/internal/dirsync"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/newcomers"
	"github.com/icp/icp/ism/internal/offline"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/programs"
	"github.com/icp/icp/ism/internal/review"
	"github.com/icp/icp/ism/internal/roles"
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/setup"
	"github.com/icp/icp/ism/internal/signin"
	"github.com/icp/icp/ism/internal/stations"
	"github.com/icp/icp/ism/internal/upkeep"
	"github.com/icp/icp/ism/internal/watch"
)

// subjects are those that the ISM also uses outside a call.
type subjects struct {
	auditlog *auditlog.Subject
	backup   *backup.Subject
	dirsync  *dirsync.Subject
	modules  *modules.Subject
	stations *stations.Subject
}

// register makes every subject, and gives them to the gate. A new subject needs one more entry in the list at the end.
func register(g *gate.Gate, o Options) subjects {
	x := grantExceptions(g)
	s := subjects{
		auditlog: auditlog.New(x.auditlog, x.rawStore),
		backup:   backup.New(x.backup, x.rawStore),
		dirsync:  dirsync.New(x.dirsync),
		modules:  modules.New(x.modules),
		stations: stations.New(x.stations),
	}
	var file string
	if o.Database == "" {
		file = o.File
	}
	password := passwords.New(x.passwords, o.hasher(), s.dirsync, s.backup.CheckRecoveryKey)
	approval := approvals.New(x.approvals, password, s.modules, s.auditlog.DeriveKey)
	signIn := signin.New(x.signin, password, s.modules, upkeep.DiskWarnings(file), upkeep.LossWarnings, auditlog.Warnings, dirsync.Warnings, modules.Warnings)

	admission := gate.Admission{
		Machine: stations.Identify,
		Person:  sessions.Admit,
		Program: launches.Admit,
		Module:  modules.Admit,
		Bearers: []func(*gate.Read) *gate.Bearer{sessions.Bearer, launches.Bearer},
		UseDue:  sessions.UseDue,
		NoteUse: sessions.NoteUse,
	}
	g.Register(admission,
		// Launches come before sessions, because a session expires only once none of its programs runs.
		launches.New(x.launches, s.modules, approval),
		&sessions.Subject{Launches: launches.BySession},
		emergency.New(x.emergency, password, launches.ForEmergency{}, signIn.Describe),
		s.stations,
		password,
		approval,
		signIn,
		watch.New(x.watch, signIn, s.modules, s.dirsync),
		programs.New(x.programs, s.modules),
		offline.New(x.offline),
		accounts.New(password),
		newcomers.New(x.newcomers, password),
		s.dirsync,
		&roles.Subject{},
		&apps.Subject{},
		&secrets.Subject{},
		&access.Subject{},
		&setup.Subject{},
		review.New(s.modules),
		s.modules,
		s.auditlog,
		s.backup,
		upkeep.New(s.backup, file),
	)
	for _, d := range api.Declarations() {
		if !g.Handles(d.Name) {
			panic("ism: operation " + d.Name + " has no handler: add one to its subject's Handlers")
		}
	}
	return s
}
