package programs

import (
	"crypto/rand"
	"time"

	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/identity"
	"github.com/icp/icp/ism/internal/launches"
)

const identityLifetime = 5 * time.Minute

// identityClaims use the names of OpenID Connect where it has them. They stay
// small enough for a header, so they hold neither functions nor attributes.
type identityClaims struct {
	Issuer     string   `json:"iss"`
	Subject    string   `json:"sub"`
	Audience   string   `json:"aud"`
	Issued     int64    `json:"iat"`
	Expires    int64    `json:"exp"`
	ID         string   `json:"jti"`
	Session    string   `json:"sid"`
	Launch     string   `json:"launch"`
	AppID      string   `json:"app_id"`
	Function   string   `json:"function,omitempty"`
	User       string   `json:"preferred_username"`
	FullName   string   `json:"name,omitempty"`
	Email      string   `json:"email,omitempty"`
	Department string   `json:"department,omitempty"`
	Roles      []string `json:"roles"`
}

func (sub *Subject) whoami(r *gate.Read, _ api.None) (api.Asker, error) {
	seed, err := identity.Seed.Get(r)
	if err != nil {
		return api.Asker{}, err
	}
	functions, err := sub.modules.FunctionsOf(r, r.Caller.Node.App)
	if err != nil {
		return api.Asker{}, err
	}
	who := decision.Whoami(r.Caller.Access, r.Caller.Node, functions, r.Facts())
	err = signIdentity(r, &who, seed)
	return who, err
}

// signIdentity sets who.Identity.
func signIdentity(r *gate.Read, who *api.Asker, seed []byte) (err error) {
	l := launches.Of(r.Caller)
	who.IdentityExpires = r.Now.Add(identityLifetime).UTC().Truncate(time.Second)
	who.Identity, err = identity.SignFor(r, r.Caller.Node.App, seed, identityClaims{
		Issuer: identity.Issuer, Subject: who.UserID, Audience: who.App, Issued: r.Now.Unix(), Expires: who.IdentityExpires.Unix(),
		ID: rand.Text(), Session: l.Session, Launch: l.ID, AppID: l.AppID, Function: who.Function,
		User: who.User, FullName: who.FullName, Email: who.Email, Department: who.Department, Roles: who.Roles,
	})
	return err
}

func identityKeys(r *gate.Read, _ api.None) (api.KeySet, error) {
	seed, err := identity.Seed.Get(r)
	if err != nil {
		return api.KeySet{}, err
	}
	return identity.AllPublicKeys(r, seed)
}
