package decision

import (
	"maps"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// AskedPath returns the path that a program of app asks about, for the record.
// It refuses a question that names no function.
func AskedPath(app *api.App, req api.CanRequest) (string, error) {
	function := strings.Trim(req.Function, "/")
	if function == "" {
		return "", api.NewError(api.Invalid, "launches.question_names_no_function", "the question names no function").
			WithHint("Give its path below the application, such as permits/sign.").At("function")
	}
	return app.Name + "/" + plain.Clip(function, 512), nil
}

// Can decides the question of a program of app. It does not look at safeguards.
// The node is nil if app has no such function.
func Can(p policy.Policy, s *policy.Subject, app *api.App, req api.CanRequest, facts policy.Facts) (*policy.Node, api.Decision) {
	function := strings.Trim(req.Function, "/")
	n := p.Offered(app.Name + "/" + function)
	if n == nil {
		return nil, api.Decision{Reasons: []string{app.Name + " has no function " + plain.Clip(function, 512)}}
	}
	facts.Asked, facts.Form, facts.Data = true, req.Form, req.Data
	return n, s.Decide(n, facts)
}

// CanReply returns what a program is told of d. The last reason is the one that decided.
func CanReply(d api.Decision) api.CanReply {
	return api.CanReply{Allow: d.Allow, Reason: d.Reasons[len(d.Reasons)-1]}
}

// Whoami describes s as the user of n, and lists those of functions that s may
// use. The identity is empty, because only the ISM can sign one.
func Whoami(s *policy.Subject, n *policy.Node, functions []*policy.Node, facts policy.Facts) api.Asker {
	u := s.User
	who := api.Asker{
		User: u.Name, UserID: u.ID, FullName: u.FullName, Email: u.Email, Department: u.Department,
		Roles: s.Active(), Attributes: map[string]api.Value{}, App: n.App.Name, Functions: []string{},
	}
	maps.Copy(who.Attributes, u.Attributes)
	if n.Function != nil {
		who.Function = n.Function.Path
	}
	for _, f := range functions {
		if s.Permits(f, facts) {
			who.Functions = append(who.Functions, f.Function.Path)
		}
	}
	return who
}
