package ism

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A request for an account is no account. It is kept by its reference, and its
// name is not looked at until an administrator does, so it shows no stranger
// which names are taken, and cannot take one from anybody.
const newcomerTable table[newcomer] = "nc/"

const (
	maxWaiting      = 100
	maxHourlyAtOnce = 5 // from one address
	requestKept     = 30 * 24 * time.Hour
	maxRequestField = 200 // characters
)

type newcomer struct {
	api.AccountRequest
	Password string `json:"password"` // its hash
}

func (n *newcomer) lapsed(now time.Time) bool { return now.Sub(n.Time) > requestKept }

// waitingRequests returns them oldest first.
func (c *call) waitingRequests() []*newcomer {
	waiting := slices.DeleteFunc(slices.Collect(newcomerTable.all(c.records)), func(n *newcomer) bool { return n.lapsed(c.now) })
	slices.SortFunc(waiting, func(a, b *newcomer) int { return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.Name, b.Name)) })
	return waiting
}

// checkRequest says why a request is not taken, and tidies it.
func (c *call) checkRequest(who *api.Applicant) error {
	c.entry.User = strings.TrimSpace(who.Name)
	if !c.settings.AccountRequests {
		return api.Errorf(api.Denied, "accounts cannot be requested here").WithHint("Ask an administrator for one.")
	}
	waiting := c.waitingRequests()
	if len(waiting) >= maxWaiting {
		return api.Errorf(api.Denied, "too many requests for an account are waiting").WithHint("Ask an administrator to go through them.")
	}
	recent := slices.DeleteFunc(waiting, func(n *newcomer) bool { return n.IP != c.origin.IP || c.now.Sub(n.Time) > time.Hour })
	if len(recent) >= maxHourlyAtOnce {
		return api.Errorf(api.Denied, "too many requests for an account came from this station").WithHint("Try again in an hour, or ask an administrator.")
	}
	name, err := names.User(who.Name)
	if err != nil {
		return err.At("name")
	}
	who.Name = name
	for key, text := range map[string]*string{"full_name": &who.FullName, "email": &who.Email, "department": &who.Department, "note": &who.Note} {
		if *text = strings.TrimSpace(*text); utf8.RuneCountInString(*text) > maxRequestField {
			return api.Errorf(api.Invalid, "the %s is longer than %d characters", key, maxRequestField).At(key)
		}
	}
	return nil
}

func (r *request) hashRequested(req api.NewAccountRequest) (string, error) {
	return r.hashFor(req.Password, func(c *call) (*account, error) {
		return &account{User: api.User{Name: req.Name, FullName: req.FullName, Email: req.Email}}, c.checkRequest(&req.Applicant)
	})
}

func (c *call) addRequest(req api.NewAccountRequest, hash string) (api.RequestRef, error) {
	if err := c.checkRequest(&req.Applicant); err != nil {
		return api.RequestRef{}, err
	}
	for _, n := range slices.Collect(newcomerTable.all(c.records)) {
		if n.lapsed(c.now) {
			newcomerTable.delete(c.records, n.Reference)
		}
	}
	n := &newcomer{api.AccountRequest{Applicant: req.Applicant, Attempt: c.attempt()}, hash}
	for n.Reference == "" || newcomerTable.get(c.records, n.Reference) != nil {
		n.Reference = rand.Text()[:6]
	}
	newcomerTable.put(c.records, n.Reference, n)
	c.detail["reference"], c.detail["request"] = n.Reference, n.Applicant
	return n.RequestRef, nil
}

func (c *call) listRequests(api.None) ([]api.AccountRequest, error) {
	list := []api.AccountRequest{}
	for _, n := range c.waitingRequests() {
		n.Taken = c.users.get(n.Name) != nil
		list = append(list, n.AccountRequest)
	}
	return list, nil
}

// takeRequest removes a request, and returns it.
func (c *call) takeRequest(ref api.RequestRef) (*newcomer, error) {
	n := newcomerTable.get(c.records, strings.TrimSpace(ref.Reference))
	if n == nil || n.lapsed(c.now) {
		return nil, api.Errorf(api.NotFound, "no request for an account has the reference %.64q", ref.Reference).WithHint("`icp request list` shows those that wait.")
	}
	newcomerTable.delete(c.records, n.Reference)
	c.detail["reference"], c.detail["requested_name"] = n.Reference, n.Name
	return n, nil
}

func (c *call) approveRequest(req api.RequestApproval) (api.UserInfo, error) {
	n, err := c.takeRequest(req.RequestRef)
	if err != nil {
		return api.UserInfo{}, err
	}
	edit := api.UserEdit{Name: cmp.Or(req.Name, n.Name), FullName: &n.FullName, Email: &n.Email, Department: &n.Department, Roles: req.Roles}
	failureTable.delete(c.records, edit.Name) // from trying too early
	return c.addUser(api.UserAddRequest{UserEdit: edit, Permanent: true}, n.Password)
}

func (c *call) declineRequest(ref api.RequestRef) (api.None, error) {
	_, err := c.takeRequest(ref)
	return api.None{}, err
}
