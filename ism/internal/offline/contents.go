package offline

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/sessions"
)

// maxCachedValues limits the stored values in one cache, in bytes.
const maxCachedValues = 32 << 20

// A cachePlan is a cache that has its policy, and no secret yet.
type cachePlan struct {
	kept     *cacheRecord
	account  *gate.Account
	until    time.Time
	nodes    []*policy.Node // those that the user can launch at the station before then
	contents cache.Contents
}

// planCache returns what k's cache is to hold, or says why there is to be none.
func planCache(r *gate.Read, k *cacheRecord) (_ *cachePlan, why string) {
	a := r.Users.Get(k.User)
	if a == nil || a.ID != k.UserID {
		return nil, "the account was removed or renamed"
	}
	subject := r.Policy.Subject(&a.User, r.Now)
	p := &cachePlan{kept: k, account: a, until: k.SignedIn.Add(r.Settings.OfflineLimit.Duration).UTC()}
	if ends := sessions.PasswordExpires(r, a); !ends.IsZero() && ends.Before(p.until) {
		p.until = ends
	}
	switch {
	case k.Enrolment != r.Machine.Enrolment:
		return nil, "the station was enrolled again"
	case !subject.Barred().IsZero():
		return nil, subject.Barred().Text
	case a.PasswordSerial != k.PasswordSerial:
		return nil, "the password has changed"
	case sessions.MustChangePassword(r, a):
		return nil, "the password must be changed"
	case sessions.MustEnroll(r, a, subject):
		return nil, "a second factor must be enrolled"
	case r.Settings.OfflineLimit.Duration == 0:
		return nil, "offline work is turned off"
	case !r.Now.Before(p.until):
		return nil, "its time has run out"
	}
	chooseCached(r, p, subject)
	if len(p.nodes) == 0 {
		return nil, "no essential application is permitted at this station"
	}
	outlineCache(r, p, subject)
	return p, ""
}

// chooseCached leaves out what a rule keeps from this station for the whole time.
func chooseCached(r *gate.Read, p *cachePlan, subject *policy.Subject) {
	holds := map[[2]string]bool{} // by application and rule
	for _, n := range subject.Permissions() {
		if !worksOffline(n) {
			continue
		}
		rule := [2]string{n.App.ID, n.Rule()}
		if _, known := holds[rule]; !known {
			holds[rule] = subject.RuleHoldsBefore(n, r.Facts(), p.until)
		}
		if !holds[rule] {
			continue
		}
		if n.Launchable() {
			p.nodes = append(p.nodes, n)
		}
		if p.contents.App(n.App.Name) == nil {
			app := *n.App
			app.Admins, app.Revision = nil, 0
			p.contents.Apps = append(p.contents.Apps, app)
		}
	}
}

func outlineCache(r *gate.Read, p *cachePlan, subject *policy.Subject) {
	out := &p.contents
	cached := func(entries []string) []string {
		return slices.DeleteFunc(slices.Clone(entries), func(entry string) bool {
			app, _, _ := strings.Cut(entry, "/")
			return out.App(app) == nil
		})
	}
	out.User = p.account.User
	out.User.Grants, out.User.Denies, out.User.Revision = cached(out.User.Grants), cached(out.User.Denies), 0
	for r := range subject.Roles() {
		out.Roles = append(out.Roles, api.Role{Name: r.Name, Inherits: r.Inherits, Auto: r.Auto, Grants: cached(r.Grants), Denies: cached(r.Denies)})
	}
	out.User.Roles = slices.DeleteFunc(slices.Clone(out.User.Roles), func(role string) bool { return !subject.Holds(role) })
	for _, s := range r.Plant().Separations {
		if slices.ContainsFunc(s.Roles, subject.Holds) {
			out.Separations = append(out.Separations, s)
		}
	}
	out.Params, out.Zone = r.Plant().Params, cache.Offsets(r.Policy.Zone(), p.kept.SignedIn, p.until)
}

// stampCache returns a digest of all that fillCache would make of p, without reading a stored value.
func stampCache(r *gate.Read, p *cachePlan) string {
	sum := sha256.New()
	sum.Write(encode(p.contents))
	fmt.Fprintf(sum, "%x %q %d %d\n", p.kept.PublicKey, p.kept.System, p.until.UnixNano(), p.account.FactorSerial)
	for _, n := range p.nodes {
		fmt.Fprintln(sum, n.Path)
	}
	for i := range p.contents.Apps {
		sum.Write(encode(secrets.SharedIndexOf(r, &p.contents.Apps[i])))
	}
	return hex.EncodeToString(sum.Sum(nil)[:16])
}

// fillCache adds the secrets, and returns the version of each stored value among them.
func fillCache(r *gate.Read, p *cachePlan) (versions map[string]int) {
	out, size := &p.contents, 0
	out.Launches, versions = map[string]api.Launch{}, map[string]int{}
	for _, n := range p.nodes {
		l, err := cachedLaunch(r, n, p)
		more := 0
		for _, v := range l.Values {
			if _, has := out.Values[cache.ValueName(l.App, v.Name)]; !has {
				more += len(v.Data)
			}
		}
		if err == nil && size+more > maxCachedValues {
			err = fmt.Errorf("its stored values would take the cache past its limit of %d MiB", maxCachedValues>>20)
		}
		if err != nil {
			out.Withheld = nilsafe.With(out.Withheld, n.Path, err.Error())
			continue
		}
		for i, v := range l.Values {
			out.Values = nilsafe.With(out.Values, cache.ValueName(l.App, v.Name), v.Data)
			versions[l.App+"/"+v.Name], l.Values[i].Data = v.Version, nil
		}
		out.Launches[n.Path], size = l, size+more
	}
	if key := p.account.CodeKey; key != "" {
		out.Codes = new(cache.Codes)
		out.Codes.FirstStep, out.Codes.Digits = authn.CodesBetween(key, r.Now, p.until)
	}
	return versions
}

// cachedLaunch returns the launch of n with its values, or says why a station cannot have it.
func cachedLaunch(r *gate.Read, n *policy.Node, p *cachePlan) (api.Launch, error) {
	if role := n.Safeguards().Approval; role != "" {
		return api.Launch{}, fmt.Errorf("it needs the approval of a holder of the role %s, which only the ISM can take", role)
	}
	var web *api.WebLaunch
	if n.App.Mode == api.Web {
		gateway, err := launches.GatewayFor(n)
		if err != nil {
			return api.Launch{}, err
		}
		web = gateway
	}
	out, paths, err := launches.Outline(n, p.kept.System, web)
	out.User = p.account.Name
	if err == nil {
		_, err = launches.Release(r, &out, new(launches.Launch), secrets.SharedIndexOf(r, n.App), paths)

	}
	return out, err
}
