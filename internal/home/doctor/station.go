package doctor

import (
	"fmt"
	"strings"
	"time"

	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/ism/api"
)

// A certificate with less than renewalOverdue left should have been renewed already.
const renewalOverdue = 60 * day

// station says whether the ISM accepts this machine as a station.
func (v *examination) station() (all []Finding) {
	if v.Home == nil || v.Server == "" {
		return nil
	}
	if exposed, remedy, err := owneronly.Exposed(v.Home.StationFile()); err == nil && exposed {
		all = found(Problem, "Run: "+remedy+". If anybody may have read it, revoke the station and enrol it again.",
			"the station's key, %s, is open to other accounts", v.Home.StationFile())
	}
	var welcome api.WelcomeReply
	var err error
	if v.reachable {
		var c api.Client
		if c, err = v.Client(); err == nil {
			welcome, err = api.Welcome.Call(v.ctx, c, api.None{}) // which renews the certificate, if that is due
		}
	}
	station, damage := v.Home.Station()
	switch {
	case damage != nil:
		v.reachable = false // every further check would say the same
		return append(all, failed(damage)...)
	case err != nil:
		return append(all, failed(err)...)
	case welcome.Refusal != nil:
		v.reachable = false
		return append(all, failed(welcome.Refusal)...)
	case station == nil:
		return found(Skipped, "To enrol it: `icp station add NAME`, then `icp connect URL --enroll CODE` here.", "this machine is not an enrolled station")
	case v.reachable && welcome.Station == "":
		return append(all, found(Problem, "Name the server by https://, and let any proxy in between pass TLS through.",
			"the certificate of the station %s does not reach the ISM", station.Name)...)
	}
	ends := station.Certificate.Leaf.NotAfter
	if time.Until(ends) < renewalOverdue {
		return append(all, found(Warning, "It renews itself when the ISM answers and this account can write to the home. Check both, and this machine's clock.",
			"the certificate of the station %s ends on %s", station.Name, ends.Format(time.DateOnly))...)
	}
	return orPassed(all, "this is the station %s, with a certificate until %s", station.Name, ends.Format(time.DateOnly))
}

// stations finds nothing in a plant that has none.
func stations(r api.UpkeepReport) (all []Finding) {
	for _, s := range r.Stations {
		if s.State == api.StationExpired {
			all = append(all, found(Warning, fmt.Sprintf("Enrol it again with a code from `icp station add %s`, or remove it.", s.Name),
				"the certificate of %s ran out on %s", s.Name, s.Expires.Format(time.DateOnly))...)
		} else if s.Expires.Sub(r.Now) < renewalOverdue {
			all = append(all, found(Warning, "Run icp there once, which renews it. If the machine is gone, revoke it.",
				"the certificate of %s ends on %s", s.Name, s.Expires.Format(time.DateOnly))...)
		}
	}
	switch {
	case len(r.Stations) == 0:
		return nil
	case !r.RequireStation:
		all = append(all, found(Warning, "Once all are enrolled: `icp settings set require_station=true`.",
			"stations are enrolled, but any other machine may be used as well")...)
	}
	return orPassed(all, "only the enrolled stations may be used, and their certificates are renewed")
}

// emergencies finds nothing unless some await a review.
func emergencies(r api.UpkeepReport) []Finding {
	if len(r.Unreviewed) == 0 {
		return nil
	}
	return found(Warning, "An auditor sees them with `icp emergency list`.", "emergency access awaits a review: %s", strings.Join(r.Unreviewed, ", "))
}
