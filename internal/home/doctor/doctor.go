// Package doctor looks for what is wrong, or soon will be, with a machine's
// set-up and its plant. A new check is a function and a row in checks.
// It imports home, the ISM and the launcher, and prints nothing.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// A check may rely on what those before it have learnt. One that does not apply
// to this set-up finds nothing.
type check struct {
	name string
	run  func(*examination) []Finding
}

func checks() []check {
	return []check{
		{"home", (*examination).home},
		{"permissions", (*examination).permissions},
		{"keyring", (*examination).keyring},
		{"disk", (*examination).disk},
		{"private folder", (*examination).privateFolder},
		{"fixed paths", (*examination).fixedPaths},
		{"server", (*examination).server},
		{"station", (*examination).station},
		{"offline", (*examination).offline},
		{"store", (*examination).store},
		{"sign-in", (*examination).signIn},
		{"records", (*examination).records},
		{"clock", (*examination).clock},
		{"server's disk", (*examination).serversDisk},
		{"history", withReport(history)},
		{"backup", withReport(backupAge)},
		{"data key", withReport(dataKey)},
		{"administrators", withReport(administrators)},
		{"stations", withReport(stations)},
		{"emergency access", withReport(emergencies)},
		{"directory", withReport(directory)},
		{"programs", withReport(programs)},
		{"stored values", withReport(storedValues)},
	}
}

// A Status says how bad a Finding is.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Skipped Status = "skipped"
	Warning Status = "warning" // all works, but needs care
	Problem Status = "problem" // something does not work, or is not safe
)

// A Finding is one result of a check. All but OK have a hint of what to do.
type Finding struct {
	Check   string   `json:"check"`
	Status  Status   `json:"status"`
	Message string   `json:"message"`
	Hint    string   `json:"hint,omitempty"`
	Code    api.Code `json:"code,omitempty"` // of a Problem
}

// A Machine is what there is to examine.
type Machine struct {
	Home    *home.Home
	HomeErr error // why there is no Home
	// Server names the remote ISM that commands use, if any, and Reach tries it.
	Server string
	Reach  func(context.Context) error
	// Passphrase returns the passphrase of the master key.
	Passphrase func() (string, error)
	// Client returns the login session that commands would use. It asks nobody to sign in.
	Client func() (api.Client, error)
}

// An examination is one run of the checks, with what they have learnt.
type examination struct {
	Machine
	ctx context.Context

	reachable  bool
	local      *ism.ISM // if this process could open the store
	client     api.Client
	report     *api.UpkeepReport // if the client has icp/system
	offset     time.Duration     // of the ISM's clock from ours, with the report
	lastRecord time.Time
}

// Examine runs every check.
func Examine(ctx context.Context, m Machine) []Finding {
	v := &examination{Machine: m, ctx: ctx}
	var all []Finding
	for _, c := range checks() {
		for _, f := range c.run(v) {
			f.Check = c.name
			all = append(all, f)
		}
	}
	if v.local != nil {
		_ = v.local.Close()
	}
	return all
}

func (v *examination) signIn() []Finding {
	const hint = "For the checks of the whole plant, first sign in as somebody with icp/system: `icp login NAME`."
	if !v.reachable {
		return nil
	}
	var err error
	if v.client, err = v.Client(); err != nil {
		return failed(err)
	} else if v.client.Token == "" {
		return found(Skipped, hint, "nobody is signed in")
	}
	// Asking first keeps a refusal out of the audit trail.
	s, err := api.Whoami.Call(v.ctx, v.client, api.None{})
	if err == nil && !slices.Contains(s.Rights, api.RightSystem) {
		return found(Skipped, hint, "%s does not have icp/system", s.User)
	}
	var report api.UpkeepReport
	asked := time.Now()
	if err == nil {
		report, err = api.Upkeep.Call(v.ctx, v.client, api.UpkeepRequest{System: runtime.GOOS})
	}
	if api.Is(err, api.NotSignedIn) || api.Is(err, api.Denied) {
		return found(Skipped, hint, "%v", err)
	} else if err != nil {
		return failed(err)
	}
	v.report, v.offset = &report, report.Now.Sub(asked)
	return passed("signed in as %s", s.User)
}

func passed(format string, args ...any) []Finding { return found(OK, "", format, args...) }

func found(status Status, hint, format string, args ...any) []Finding {
	f := Finding{Status: status, Message: fmt.Sprintf(format, args...), Hint: hint}
	if status == Problem {
		f.Code = api.Failed
	}
	return []Finding{f}
}

func failed(err error) []Finding {
	e := api.AsError(err)
	return []Finding{{Status: Problem, Message: e.Message, Hint: cmp.Or(e.Hint, "Mend that, and run `icp doctor` again."), Code: e.Code}}
}
