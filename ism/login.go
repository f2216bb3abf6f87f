package ism

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// expiryNotice is how long before a password expires its user is told.
const expiryNotice = 14 * 24 * time.Hour

// signInTable has, by a user's ID, what changes with each sign-in. It is not in
// the account, whose every edit is a new revision that its watchers hear of.
const signInTable table[signIns] = "si/"

type signIns struct {
	Last        api.Attempt `json:"last,omitzero"`
	Failures    int         `json:"failures,omitempty"` // since then
	LastFailure api.Attempt `json:"last_failure,omitzero"`
	codes
}

// signInsOf never returns nil.
func (c *call) signInsOf(a *account) *signIns {
	return cmp.Or(signInTable.get(c.records, a.ID), &signIns{})
}

func (c *call) attempt() api.Attempt {
	return api.Attempt{Time: c.now.UTC().Truncate(time.Second), Station: c.origin.Station, IP: c.origin.IP}
}

func (c *call) welcome(api.None) (api.WelcomeReply, error) {
	return api.WelcomeReply{
		Notice: strings.TrimSpace(c.settings.UseNotice), AccountRequests: c.settings.AccountRequests && c.shutOut == nil,
		Station: orZero(c.station).Name, Refusal: c.shutOut,
	}, nil
}

// A loginProof also says what is wrong with a right password.
type loginProof struct {
	proof
	weakness *api.Error
}

func (r *request) verifyLogin(req api.LoginRequest) (p loginProof, err error) {
	r.ism.tidyInPassing(r.ctx)
	var cl claim
	var set settings
	err = r.view(func(c *call) (err error) {
		a := c.claimed(req.Name)
		set = c.settings
		cl, err = c.claim(c.entry.User, a)
		return err
	})
	if err != nil || r.reply != nil {
		return p, err
	}
	if p.proof, err = r.prove(cl, req.Password); p.against != "" {
		p.weakness = set.rulesFor(cl.account).Check(req.Password)
	}
	return p, err
}

// claimed returns the account that somebody signs in as, or nil, and names it in the record.
func (c *call) claimed(typed string) *account {
	c.entry.User, c.entry.UserID = strings.TrimSpace(typed), ""
	a := c.users.get(c.entry.User)
	if a != nil {
		c.entry.User, c.entry.UserID = a.Name, a.ID
	}
	return a
}

func (c *call) login(req api.LoginRequest, p loginProof) (api.LoginReply, error) {
	a := c.claimed(req.Name)
	if err := c.accept(c.entry.User, a, p.proof); err != nil {
		return api.LoginReply{}, err
	}
	s, token := c.sessionOf(req.Resume), req.Resume
	if s != nil && s.Ended == "" && s.UserID == a.ID {
		c.entry.Event = "session.unlock"
	} else {
		s = &session{User: a.Name, UserID: a.ID, Station: c.origin.Station, IP: c.origin.IP, Place: c.place, Panel: req.Panel, Started: c.now}
		s.ticket, token = newTicket()
	}
	past := c.signInsOf(a)
	news := api.SignInNews{Last: past.Last, Failures: past.Failures, LastFailure: past.LastFailure}
	if c.needsCode(a, s) {
		if err := c.acceptCode(a, past, req.Code); err != nil {
			return api.LoginReply{}, err
		}
		if s.CodeGiven = c.now; c.detail["second_factor"] == byRecoveryCode {
			news.RecoveryCodesLeft = new(len(past.Recovery))
		}
	}
	s.presence = presence{Seen: c.now, Process: c.origin.process}
	s.Locked, s.Authenticated, s.LastActive = false, c.now, c.now
	s.PasswordSerial, s.FactorSerial = a.PasswordSerial, a.FactorSerial

	who, barred := c.resolve(s)
	if barred != "" {
		return api.LoginReply{}, api.Errorf(api.NotSignedIn, "%s cannot sign in: %s", a.Name, barred).WithHint("Ask an administrator.")
	}
	if len(req.Roles) > 0 {
		var refusal *api.Error
		if who, refusal = c.chooseRoles(who, req.Roles); refusal != nil {
			refusal.Code = api.NotSignedIn
			return api.LoginReply{}, refusal
		}
	}
	if p.newHash != "" || a.Imported {
		own := c.users.follow(a.Name)
		own.Password, own.Imported = cmp.Or(p.newHash, a.Password), false
	}
	c.forgivePasswords(a.Name)
	signInTable.put(c.records, a.ID, &signIns{Last: c.attempt(), codes: past.codes})
	c.noteStationSeen()
	c.markEmergency(who)
	c.makeRoomFor(who.session)
	c.saveSession(who.session)
	c.entry.Session, c.detail["roles"] = s.ID, who.subject.Active()
	if a.Directory != nil {
		c.detail["directory"] = a.Directory.DN
	}
	return api.LoginReply{Token: token, Session: c.describe(who), News: c.addNews(news, who, p.weakness), Cacheable: c.cacheable(who)}, nil
}

func (c *call) addNews(news api.SignInNews, who caller, weakness *api.Error) api.SignInNews {
	if weakness != nil {
		news.WeakPassword, c.detail["weak_password"] = weakness.Message, true
	}
	if ends := c.passwordExpires(who.account); ends.After(c.now) && ends.Sub(c.now) < expiryNotice {
		news.PasswordExpires = ends
	}
	if who.reach.Rights.Has(policy.Users) {
		news.AccountRequests = len(c.waitingRequests())
	}
	return news
}

// makeRoomFor ends the user's least used sessions that are over the limit.
// Refusing the new one would shut out whoever left a panel locked elsewhere.
func (c *call) makeRoomFor(s *session) {
	limit := c.settings.MaxSessions
	if limit == 0 {
		return
	}
	others := slices.DeleteFunc(slices.Collect(sessionTable.all(c.records)), func(o *session) bool {
		return o.UserID != s.UserID || o.Ended != "" || o.ID == s.ID
	})
	slices.SortFunc(others, func(a, b *session) int { return b.LastActive.Compare(a.LastActive) })
	for _, old := range others[min(limit-1, len(others)):] {
		c.endSession(old, endedByLimit, detail{"max_sessions": limit, "for": s.ID})
	}
}
