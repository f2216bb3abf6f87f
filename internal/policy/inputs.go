package policy

import (
	"encoding/json"
	"strings"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/interpreter"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// inputs are the variables of a rule, as a CEL activation.
type inputs struct {
	user   map[string]any
	params func() map[string]any
	now    time.Time // in the plant's zone
	facts  Facts
}

func (s *Subject) inputs(facts Facts, params func() map[string]any) *inputs {
	user, roles := userFields(s.User), s.Active()
	user["roles"] = roleList{types.NewStringList(types.DefaultTypeAdapter, roles), roles}
	return &inputs{user, params, s.ruleTime.In(s.policy.Zone()), facts}
}

func (in *inputs) Parent() interpreter.Activation { return nil }

func (in *inputs) ResolveName(name string) (any, bool) {
	variable, field, qualified := strings.Cut(name, ".")
	var fields map[string]any
	switch variable {
	case "user":
		fields = in.user
	case "param":
		fields = in.params()
	case "station":
		fields = map[string]any{"name": in.facts.Station, "ip": in.facts.IP}
	case "time":
		fields = map[string]any{
			"day": in.now.Weekday().String()[:3], "date": in.now.Format(time.DateOnly),
			"hour": in.now.Hour(), "minute": in.now.Minute(),
		}
	case "form":
		fields = native(in.facts.Form)
	case "data":
		fields = native(in.facts.Data)
	default:
		return nil, false
	}
	if qualified {
		value, ok := fields[field]
		return value, ok
	}
	return fields, true
}

// ReservedAttribute reports whether name is a field of user in rules, which an
// attribute must not replace.
func ReservedAttribute(name string) bool {
	return names.Has([]string{"name", "full_name", "email", "department", "roles"}, name)
}

func userFields(u *api.User) map[string]any {
	fields := native(u.Attributes)
	fields["name"], fields["full_name"], fields["email"], fields["department"] = u.Name, u.FullName, u.Email, u.Department
	return fields
}

// roleList makes `"Operator" in user.roles` ignore case, as role names do.
type roleList struct {
	traits.Lister
	names []string
}

func (l roleList) Contains(v ref.Val) ref.Val {
	name, ok := v.(types.String)
	return types.Bool(ok && names.Has(l.names, string(name)))
}

// native decodes layers of values for CEL. Later layers override earlier ones.
func native(layers ...map[string]api.Value) map[string]any {
	out := map[string]any{}
	for _, layer := range layers {
		for key, value := range layer {
			if len(value) > 1 && value[0] == '"' && !strings.Contains(string(value), `\`) {
				out[key] = string(value[1 : len(value)-1])
				continue
			}
			var free any
			dec := json.NewDecoder(strings.NewReader(string(value)))
			dec.UseNumber()
			if dec.Decode(&free) == nil {
				out[key] = withNumbers(free)
			}
		}
	}
	return out
}

// withNumbers makes each number an int if it was written as one, else a double.
func withNumbers(free any) any {
	switch v := free.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		f, _ := v.Float64() // out of range is an infinity, which compares correctly
		return f
	case []any:
		for i := range v {
			v[i] = withNumbers(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = withNumbers(v[key])
		}
	}
	return free
}
