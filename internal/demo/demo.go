// Package demo fills an empty ISM with an example hydropower plant. It does so
// by the same operations as any administrator, so the audit log shows how.
// Of this project, it may import ism/api, ui, internal/formats/appsfile and its own programs.
package demo

import (
	"context"
	"crypto/rand"
	_ "embed" // for the policy
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/icp/icp/internal/demo/programs"
	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui"
)

//go:embed apps.toml
var policyFile []byte

// Administrator is the account that the store must be created with.
func Administrator() ui.Account {
	return ui.Account{Name: "administrator", Password: "spillway gate four", About: "manages users and roles"}
}

// Accounts lists everyone who works at the plant.
func Accounts() []ui.Account {
	return []ui.Account{
		{Name: "operator", Password: "water turns wheels", About: "runs the units"},
		{Name: "lead1", Password: "night on the river", About: "leads a shift, signs permits"},
		{Name: "accountant", Password: "every drop counted", About: "pays the invoices"},
		Administrator(),
		{Name: "auditor", Password: "follow the current", About: "reads the audit log"},
	}
}

// Build sets up the plant in an ISM that has only its Administrator. The
// programs keep their data in dir, and are run as "executable demo program NAME".
func Build(ctx context.Context, conn api.Conn, dir, executable string) error {
	admin := api.Client{Conn: conn}
	login, err := api.Login.Call(ctx, admin, api.LoginRequest{Name: Administrator().Name, Password: Administrator().Password})
	if err != nil {
		return err
	}
	admin.Token = login.Token
	if err := applyPolicy(ctx, admin, dir, executable); err != nil {
		return err
	}
	if err := installPrograms(ctx, admin, dir); err != nil {
		return err
	}
	for _, account := range Accounts() {
		if account == Administrator() {
			continue
		}
		req := api.UserPasswdRequest{Name: account.Name, Password: account.Password, Permanent: true}
		if _, err := api.UserPasswd.Call(ctx, admin, req); err != nil {
			return err
		}
	}
	trainee := api.Applicant{Name: "trainee", FullName: "Trainee Operator", Department: "Operations", Note: "Starts on the night shift next week."}
	if _, err := api.RequestAdd.Call(ctx, api.Client{Conn: conn}, api.NewAccountRequest{Applicant: trainee, Password: "first day at the dam"}); err != nil {
		return err
	}
	_, err = api.Logout.Call(ctx, admin, api.None{})
	return err
}

func applyPolicy(ctx context.Context, admin api.Client, dir, executable string) error {
	file, err := appsfile.Parse("the demo's apps.toml", policyFile)
	if err != nil {
		return err
	}
	literal := strings.NewReplacer("{{", "{{{{")
	for i := range file.Policy.Apps {
		app := &file.Policy.Apps[i]
		app.Command[0], app.Dir = literal.Replace(executable), literal.Replace(dir)
	}
	_, err = api.Apply.Call(ctx, admin, api.ApplyRequest{Policy: file.Policy})
	return file.Locate(err)
}

// installPrograms leaves the databases' passwords nowhere but in the vault.
func installPrograms(ctx context.Context, admin api.Client, dir string) error {
	p := programs.Passwords{HR: rand.Text(), Generation: rand.Text(), Finance: rand.Text(), Worksheet: rand.Text()}
	if err := programs.Install(dir, p, time.Now()); err != nil {
		return err
	}
	for _, value := range []api.ConfigSetRequest{
		{App: "generation", Name: "db_password", Data: []byte(p.Generation)},
		{App: "worksheet", Name: "db_password", Data: []byte(p.Worksheet)},
		{App: "finance", Name: "db_password", Data: []byte(p.Finance)},
		{App: "hr", Name: "hr.ini", Data: fmt.Appendf(nil, "password = %s\n", p.HR)},
		{
			App: "display", Name: programs.DisplaySettings, FixedPath: new(filepath.Join(dir, programs.DisplaySettings)),
			Data: fmt.Appendf(nil, "password = %s\nscale = megawatts\n", p.Generation),
		},
	} {
		if _, err := api.ConfigSet.Call(ctx, admin, value); err != nil {
			return err
		}
	}
	return nil
}
