package signin

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/newcomers"
	"github.com/icp/icp/ism/internal/offline"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/stations"
	"github.com/icp/icp/ism/internal/ticket"
)

// expiryNotice is how long before a password expires its user is told.
const expiryNotice = 14 * 24 * time.Hour

func welcome(r *gate.Read, _ api.None) (api.WelcomeReply, error) {
	return api.WelcomeReply{
		Notice: strings.TrimSpace(r.Settings.UseNotice), AccountRequests: r.Settings.AccountRequests && r.Machine.ShutOut == nil,
		Station: r.Machine.Station, Refusal: r.Machine.ShutOut,
	}, nil
}

// A loginProof also says what is wrong with a right password.
type loginProof struct {
	passwords.Proof
	weakness *api.Error
}

func (sub *Subject) prove(c *gate.Call, req api.LoginRequest) (p loginProof, err error) {
	c.ExpireIfDue()
	p.Proof, p.weakness, err = sub.passwords.ProveSignIn(c, req.Name, req.Password)
	return p, err
}

func (sub *Subject) login(w *gate.Write, req api.LoginRequest, p loginProof) (api.LoginReply, error) {
	all := sub.waiver.Unscoped(w)
	anybody := all.Anybody()
	a := passwords.Claimed(w.Read, req.Name)
	if err := passwords.Accept(w, anybody, w.Entry.User, a, p.Proof); err != nil {
		return api.LoginReply{}, err
	}
	s, token := sessions.ByToken(w.Read, req.Resume), req.Resume
	if s != nil && s.Ended == "" && s.UserID == a.ID {
		w.Entry.Event = "session.unlock"
	} else {
		s = &sessions.Session{User: a.Name, UserID: a.ID, Station: w.Origin.Station, IP: w.Origin.IP, Place: w.Machine.Place, Panel: req.Panel, Started: w.Now}
		s.Ticket, token = ticket.New()
	}
	past := passwords.SignInsOf(w.Read, a)
	news := api.SignInNews{Last: past.Last, Failures: past.Failures, LastFailure: past.LastFailure}
	if passwords.NeedsCode(w.Read, a, s) {
		recoveryCodes := len(past.Recovery)
		if err := passwords.AcceptCode(w, anybody, a, past, req.Code); err != nil {
			return api.LoginReply{}, err
		}
		s.CodeGiven = w.Now
		if len(past.Recovery) < recoveryCodes {
			news.RecoveryCodesLeft = new(len(past.Recovery))
		}
	}
	s.Presence = background.Presence{Seen: w.Now, Process: w.Origin.Process}
	s.Locked, s.Authenticated, s.LastActive = false, w.Now, w.Now
	s.PasswordSerial, s.FactorSerial = a.PasswordSerial, a.FactorSerial

	who, barred := sessions.Resolve(w.Read, s)
	if !barred.IsZero() {
		return api.LoginReply{}, api.NewError(api.NotSignedIn, "passwords.cannot_sign", "%s cannot sign in: %s", a.Name, barred).
			WithHint("Ask an administrator.")
	}
	makeRoomFor(w, anybody, s)
	if len(req.Roles) > 0 {
		var refusal *api.Error
		if who, refusal = launches.ChooseRoles(w.Read, who, req.Roles); refusal != nil {
			refusal.Code = api.NotSignedIn
			return api.LoginReply{}, refusal
		}
	}
	if err := passwords.NoteSignIn(w, anybody, a, past, p.Proof); err != nil {
		return api.LoginReply{}, err
	}
	stations.NoteSeen(w, all.Plant())
	w.MarkEmergency(who.Access)
	sessions.Save(w, anybody, sessions.Of(who))
	w.Entry.Session, w.Detail["roles"] = s.ID, who.Access.Active()
	if a.Directory != nil {
		w.Detail["directory"] = a.Directory.DN
	}
	return api.LoginReply{Token: token, Session: sub.Describe(w.Read, who), News: addNews(w.Read, news, who, p.weakness), Cacheable: offline.Cacheable(w.Read, who)}, nil
}

func addNews(r *gate.Read, news api.SignInNews, who gate.Caller, weakness *api.Error) api.SignInNews {
	if weakness != nil {
		news.WeakPassword, r.Detail["weak_password"] = weakness.Message, true
	}
	if ends := sessions.PasswordExpires(r, who.Account); ends.After(r.Now) && ends.Sub(r.Now) < expiryNotice {
		news.PasswordExpires = ends
	}
	if who.Scope.Rights.Has(policy.Users) {
		news.AccountRequests = newcomers.CountWaiting(r)
	}
	return news
}

// makeRoomFor ends the user's least used sessions that are over the limit. Refusing the new session
// would shut out somebody who left a panel locked elsewhere.
func makeRoomFor(w *gate.Write, who gate.User, s *sessions.Session) {
	limit := w.Settings.MaxSessions
	if limit == 0 {
		return
	}
	others := slices.DeleteFunc(slices.Collect(sessions.All(w.Read)), func(o *sessions.Session) bool {
		return o.UserID != s.UserID || o.Ended != "" || o.ID == s.ID
	})
	slices.SortFunc(others, func(a, b *sessions.Session) int { return b.LastActive.Compare(a.LastActive) })
	for _, old := range others[min(limit-1, len(others)):] {
		sessions.End(w, who, old, sessions.EndedByLimit, gate.Detail{"max_sessions": limit, "for": s.ID})
	}
}
