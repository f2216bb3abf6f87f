package ism

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

const maxReviews = 100 // of one emergency

func errNoEmergency(id string) *api.Error {
	return api.Errorf(api.NotFound, "there is no emergency access %.64q", id).WithHint("`icp emergency list --all` shows them.")
}

// findEmergency also names it in the record.
func (c *call) findEmergency(id string) (*api.Emergency, error) {
	e := c.emergencyByID(id)
	if e == nil {
		return nil, errNoEmergency(id)
	}
	c.detail["id"], c.detail["user"], c.detail["role"] = e.ID, e.User, e.Role
	return e, nil
}

// newestFirst is a sorting key. IDs count up, so it is each digit's complement.
func newestFirst(e api.Emergency) string {
	return strings.Map(func(digit rune) rune { return '0' + '9' - digit }, fmt.Sprintf("%020s", e.ID))
}

// emergencies returns them newest first, and never nil.
func (c *call) emergencies(tables ...table[api.Emergency]) []api.Emergency {
	all := []api.Emergency{}
	for _, t := range tables {
		for e := range t.all(c.records) {
			if e.How == "" && !c.now.Before(e.Until) { // its record is yet to be made
				e.Ended, e.How = e.Until, emergencyRanOut
			}
			all = append(all, *e)
		}
	}
	slices.SortFunc(all, func(a, b api.Emergency) int { return strings.Compare(newestFirst(a), newestFirst(b)) })
	return all
}

func (c *call) listEmergencies(q api.EmergencyQuery) (api.List[api.Emergency], error) {
	tables := []table[api.Emergency]{emergencyTable}
	if q.All {
		tables = append(tables, reviewedTable)
	}
	return paged(c.emergencies(tables...), q.Page, newestFirst, func(e api.Emergency) api.Emergency { return e }), nil
}

func (c *call) reviewEmergency(req api.EmergencyReviewRequest) (api.Emergency, error) {
	e, err := c.findEmergency(req.ID)
	if err != nil {
		return api.Emergency{}, err
	}
	ordinary := c.account.User
	ordinary.Emergency = nil
	switch {
	case e.UserID == c.account.ID:
		err = api.Errorf(api.Denied, "nobody reviews their own emergency access").WithHint("Another auditor must.")
	case !c.policy.Subject(&ordinary, c.now).Reach().Rights.Has(policy.Audit):
		err = api.Errorf(api.Denied, "%s is an auditor only by emergency access", c.account.Name).WithHint("Another auditor must review it.")
	case e.How == "" && c.now.Before(e.Until):
		err = api.Errorf(api.Invalid, "the emergency access %s has not ended, so more may yet be done under it", e.ID).WithHint("Review it afterwards.")
	case len(e.Reviews) >= maxReviews:
		err = api.Errorf(api.Invalid, "the emergency access %s has %d reviews, which is the limit", e.ID, maxReviews)
	default:
		err = checkEmergencyText(&req.Note, "note", "Say what you found.")
	}
	if err != nil {
		return api.Emergency{}, err
	}
	if e.How == "" {
		c.closeEmergency(e, emergencyRanOut)
	}
	e.Reviews = append(e.Reviews, api.Review{By: c.account.Name, Time: c.now.UTC().Truncate(time.Second), Note: req.Note})
	c.saveEmergency(e)
	c.detail["note"] = req.Note
	return *e, nil
}
