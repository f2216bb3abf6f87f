package newcomers

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/accounts"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/passwords"
)

var table = gate.NewTable[request, gate.Staff]("nc/")

const (
	maxWaiting      = 100
	maxHourlyAtOnce = 5 // from one address
	requestKept     = 30 * 24 * time.Hour
	maxRequestField = 200 // characters
)

type request struct {
	api.AccountRequest
	Password string `json:"password"` // its hash
}

func (n *request) expired(now time.Time) bool { return now.Sub(n.Time) > requestKept }

// waitingRequests returns them oldest first.
func waitingRequests(r *gate.Read) []*request {
	waiting := slices.DeleteFunc(slices.Collect(table.All(r)), func(n *request) bool { return n.expired(r.Now) })
	slices.SortFunc(waiting, func(a, b *request) int { return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.Name, b.Name)) })
	return waiting
}

// checkRequest says why a request is not taken, and cleans its fields.
func checkRequest(r *gate.Read, who *api.Applicant) error {
	r.Detail["requested_name"] = plain.Clip(who.Name, 4*names.MaxLength) // anybody can claim it, so the record is nobody's
	if !r.Settings.AccountRequests {
		return api.NewError(api.Denied, "newcomers.accounts_cannot_requested_here", "accounts cannot be requested here").
			WithHint("Ask an administrator for one.")
	}
	waiting := waitingRequests(r)
	if len(waiting) >= maxWaiting {
		return api.NewError(api.Denied, "newcomers.too_many_requests_account_waiting", "too many requests for an account are waiting").
			WithHint("Ask an administrator to go through them.")
	}
	recent := slices.DeleteFunc(waiting, func(n *request) bool { return n.IP != r.Origin.IP || r.Now.Sub(n.Time) > time.Hour })
	if len(recent) >= maxHourlyAtOnce {
		return api.NewError(api.Denied, "newcomers.too_many_requests_account_came", "too many requests for an account came from this station").
			WithHint("Try again in an hour, or ask an administrator.")
	}
	name, err := names.User(who.Name)
	if err != nil {
		return err.At("name")
	}
	who.Name = name
	for key, text := range map[string]*string{"full_name": &who.FullName, "email": &who.Email, "department": &who.Department, "note": &who.Note} {
		*text = strings.TrimSpace(*text)
		if utf8.RuneCountInString(*text) > maxRequestField {
			return api.NewError(api.Invalid, "approvals.longer_than_characters", "the %s is longer than %d characters", key, maxRequestField).At(key)
		}
	}
	return nil
}

func (sub *Subject) hash(c *gate.Call, req api.NewAccountRequest) (string, error) {
	return sub.passwords.HashFor(c, req.Password, func(r *gate.Read) (*gate.Account, error) {
		return &gate.Account{User: api.User{Name: req.Name, FullName: req.FullName, Email: req.Email}}, checkRequest(r, &req.Applicant)
	})
}

func (sub *Subject) add(w *gate.Write, req api.NewAccountRequest, hash string) (api.RequestRef, error) {
	if err := checkRequest(w.Read, &req.Applicant); err != nil {
		return api.RequestRef{}, err
	}
	all := sub.waiver.Unscoped(w)
	staff := all.Staff()
	table.DeleteIf(w, all, func(n *request) bool { return n.expired(w.Now) })
	n := &request{api.AccountRequest{Applicant: req.Applicant, Attempt: w.Attempt()}, hash}
	for n.Reference == "" || table.Get(w, n.Reference) != nil {
		n.Reference = rand.Text()[:6]
	}
	table.Put(w, staff, n.Reference, n)
	w.Detail["reference"], w.Detail["request"] = n.Reference, n.Applicant
	return n.RequestRef, nil
}

func list(r *gate.Read, _ api.None) ([]api.AccountRequest, error) {
	list := []api.AccountRequest{}
	for _, n := range waitingRequests(r) {
		n.Taken = r.Users.Get(n.Name) != nil
		s := r.Policy.Subject(&api.User{Name: n.Name, FullName: n.FullName, Email: n.Email, Department: n.Department}, r.Now)
		n.Roles, n.PowerRoles = slices.DeleteFunc(s.Authorized(), func(role string) bool { return role == api.RoleEveryone }), powerRoles(r, s)
		list = append(list, n.AccountRequest)
	}
	return list, nil
}

// powerRoles returns the automatic roles that give a newcomer administrative power. What they typed must not do that unnoticed.
func powerRoles(r *gate.Read, s *policy.Subject) []string {
	everyone, _ := r.Policy.RoleReach(api.RoleEveryone)
	return slices.DeleteFunc(s.Automatic(), func(role string) bool {
		gives, _ := r.Policy.RoleReach(role)
		return gives.Diff(everyone).IsZero()
	})
}

// takeRequest removes a request, and returns it.
func takeRequest(w *gate.Write, ref api.RequestRef) (*request, error) {
	staff, err := w.ManageStaff()
	if err != nil {
		return nil, err
	}
	n := table.Get(w, strings.TrimSpace(ref.Reference))
	if n == nil || n.expired(w.Now) {
		return nil, api.NewError(api.NotFound, "newcomers.no_request_account_reference",
			"no request for an account has the reference %.64q", ref.Reference).
			WithHint("`icp request list` shows those that wait.")
	}
	table.Delete(w, staff, n.Reference)
	w.Detail["reference"], w.Detail["requested_name"] = n.Reference, n.Name
	return n, nil
}

func approve(w *gate.Write, req api.RequestApproval) (api.UserInfo, error) {
	n, err := takeRequest(w, req.RequestRef)
	if err != nil {
		return api.UserInfo{}, err
	}
	edit := api.UserEdit{Name: cmp.Or(req.Name, n.Name), FullName: &n.FullName, Email: &n.Email, Department: &n.Department, Roles: req.Roles}
	info, err := accounts.Add(w, api.UserAddRequest{UserEdit: edit, Permanent: true}, n.Password)
	if err != nil {
		return api.UserInfo{}, err
	}
	s := w.Policy.Subject(&info.User, w.Now)
	if unnamed := strings.Join(powerRoles(w.Read, s), ", "); unnamed != "" {
		return api.UserInfo{}, api.NewError(api.Invalid, "newcomers.power_not_named",
			"the details that %s typed would give them administrative power, through the automatic role %s", info.Name, unnamed).
			WithHint("If that is right, name that role when you approve. Otherwise decline the request.").At("roles")
	}
	info.AutomaticRoles, w.Detail["roles"] = s.Automatic(), s.Authorized()
	who, err := w.ManageOwner(info.Name, info.ID)
	if err == nil {
		passwords.ForgetFailures(w, who, info.Name) // from trying to sign in too early
	}
	return info, err
}

func decline(w *gate.Write, ref api.RequestRef) (api.None, error) {
	_, err := takeRequest(w, ref)
	return api.None{}, err
}
