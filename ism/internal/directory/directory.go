// Package directory reads people and groups from an LDAP server or Active
// Directory, and has it check their passwords. It never writes there.
// Of this project, it may import ism/api and internal/text.
package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Client talks to a directory that has passed Check.
type Client struct {
	api.Directory
	Password string    // of BindDN
	Now      time.Time // by which accounts expire
	// Answered, if set, remembers the server that answered last, so that one
	// that is down is not waited for at every sign-in.
	Answered *atomic.Value
	// IDs are those of the entries that the set-up names, by their DN there. KeepIDs, if set, is told when they differ.
	IDs     map[string]string
	KeepIDs func(map[string]string)
	// Guard, if set, decides whether to bind as BindDN, and sees the result.
	Guard func(url string, bind func() error) error
}

// ErrNothing says that a server answers, but shows no user at all. That is far
// more often a lost permission or a wrong base than a company without people.
var ErrNothing = errors.New("it shows no user at all")

// SignIn finds the person of that name and binds as them. Any error but a *Refusal means that no server could
// judge. If the refusal says that the account is disabled or expired, the person is returned with it.
func (c Client) SignIn(ctx context.Context, name, password string) (person *Person, err error) {
	if password == "" { // LDAP takes that for an anonymous bind, and says yes
		return nil, &Refusal{Reason: "empty password"}
	}
	err = c.withAnyServer(ctx, false, func(l *connection) error {
		p, err := l.find(name)
		if err != nil {
			return err
		}
		if err := l.Bind(p.DN, password); err != nil {
			err = refusalOf(err)
			if refusal, refused := errors.AsType[*Refusal](err); refused && refusal.bar != "" {
				p.Disabled, p.RolesUnknown, person = refusal.bar, true, p
			}
			return err
		}
		p.bound = true
		if err := l.bindSearcher(); err != nil {
			return err
		}
		if err := l.findUnread(p); err != nil {
			return err
		}
		if err := l.giveRoles([]*Person{p}, false); err != nil {
			return err
		}
		person = p
		return nil
	})
	return person, err
}

// An Account is somebody whom the ISM knows from the directory.
type Account struct {
	Name, ID string
	Barred   bool // by the directory, when it was last asked
}

// A Survey is what one server says of some accounts.
type Survey struct {
	Server string
	// People has an entry for each account, which is nil if they are gone.
	People []*Person
	// MissingGroups are mapped to a role, but not there.
	MissingGroups []string
	// Moves has a sentence for each entry of the set-up that was followed to another DN.
	Moves []string
}

// Survey looks accounts up, by their ID where they have one. Unless trustEmpty
// is set, a server that shows nobody has failed, and one that shows no
// groups leaves the roles unknown. It also makes a DN of the set-up count for the entry that has it now.
func (c Client) Survey(ctx context.Context, accounts []Account, trustEmpty bool) (s Survey, err error) {
	err = c.withAnyServer(ctx, trustEmpty, func(l *connection) (err error) {
		s = Survey{Server: l.url, Moves: l.moves()}
		if s.People, err = l.lookUp(accounts); err != nil {
			return err
		}
		if err := l.findUnreadOfAll(s.People, accounts); err != nil {
			return err
		}
		found := slices.DeleteFunc(slices.Clone(s.People), func(p *Person) bool { return p == nil })
		if len(found) == 0 && !trustEmpty {
			if err := l.checkShowsUsers(); err != nil {
				return err
			}
		}
		if s.MissingGroups, err = l.missingGroups(); err != nil {
			return err
		}
		return l.giveRoles(found, trustEmpty)
	})
	return s, err
}

// withAnyServer calls use with one server after another, until one call completes. DnFirst is for follow.
func (c Client) withAnyServer(ctx context.Context, dnFirst bool, use func(*connection) error) error {
	urls := c.URL.List()
	if c.Answered != nil {
		last, _ := c.Answered.Load().(string)
		if i := slices.Index(urls, last); i > 0 {
			urls = slices.Concat(urls[i:], urls[:i])
		}
	}
	var failures error
	for _, url := range urls {
		l, err := c.connect(ctx, url)
		if err == nil {
			err = l.follow(dnFirst)
			if err == nil {
				err = use(l)
			}
			l.close()
		}
		if _, refused := errors.AsType[*Refusal](err); err == nil || refused {
			if c.Answered != nil {
				c.Answered.Store(url)
			}
			return err
		}
		err = fmt.Errorf("%s: %w", url, readableError(cmp.Or(ctx.Err(), err)))
		if failures != nil {
			err = fmt.Errorf("%w; %w", failures, err)
		}
		failures = err
		if _, refused := errors.AsType[*BindRefusal](err); refused {
			break
		}
	}
	return failures
}

// readableError rewrites the library's errors, which start with a number.
func readableError(err error) error {
	e, ok := errors.AsType[*ldap.Error](err)
	switch {
	case !ok:
		return err
	case e.ResultCode == ldap.ErrorNetwork && e.Err != nil:
		return e.Err
	}
	said := strings.ToLower(ldap.LDAPResultCodeMap[e.ResultCode])
	if e.Err != nil && e.Err.Error() != "" {
		said += fmt.Sprintf(" (%.200s)", strings.TrimRight(e.Err.Error(), "\x00\n"))
	}
	return fmt.Errorf("it answers %s", said)
}

// find returns the one person of that name.
func (l *connection) find(name string) (*Person, error) {
	people, err := l.people([]string{equals(l.userAttribute(), name)})
	if err != nil {
		return nil, err
	}
	// A server matches more spellings than the ISM, which counts wrong passwords by the spelling.
	people = slices.DeleteFunc(people, func(p *Person) bool { return !names.Same(p.Name, name) })
	switch len(people) {
	case 0:
		return nil, cmp.Or[error](l.checkShowsUsers(), &Refusal{Reason: "unknown user"})
	case 1:
		return people[0], nil
	}
	return nil, &Refusal{Reason: "several entries of the directory have this name"}
}

// lookUp asks by name, which servers index, and by ID only for those not found so.
func (l *connection) lookUp(accounts []Account) ([]*Person, error) {
	found := make([]*Person, len(accounts))
	for _, byID := range []bool{false, true} {
		var terms []string
		for i, a := range accounts {
			if !byID {
				terms = append(terms, equals(l.userAttribute(), a.Name))
			} else if found[i] == nil && a.ID != "" {
				terms = append(terms, idTerm(a.ID))
			}
		}
		people, err := l.people(terms)
		if err != nil {
			return nil, err
		}
		withID, named := map[string]*Person{}, map[string][]*Person{}
		for _, p := range people {
			withID[p.ID], named[names.Key(p.Name)] = p, append(named[names.Key(p.Name)], p)
		}
		for i, a := range accounts {
			if p := withID[a.ID]; p != nil && a.ID != "" {
				found[i] = p
			} else if alike := named[names.Key(a.Name)]; found[i] == nil && len(alike) == 1 && alike[0].MayBe(a.ID) {
				found[i] = alike[0]
			}
		}
	}
	return found, nil
}
