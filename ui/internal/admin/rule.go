package ui

import (
	"context"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A ruleEditor is a rule that is checked as it is typed, with the fields that
// try it on a user. Those are never saved.
type ruleEditor struct{ fields []*field }

func (e ruleEditor) rule() string { return e.fields[0].trimmed() }

// newRuleEditor edits a rule under the parameters of app, which is empty for one not stored yet.
func newRuleEditor(s *seat, kind api.RuleKind, label, app, value string) ruleEditor {
	rule := areaField(string(kind), label, value)
	switch kind {
	case api.AutoRule:
		rule.orElse("no rule: only assigned users hold it").
			explained(`Such as user.department == "Operations". It reads user.name, department, email and attributes, and param.NAME.`)
	case api.DataRule:
		rule.orElse("none").explained("Decided when the program asks. Such as user.department == data.department. It also reads form.NAME.")
	default:
		rule.orElse("none: a grant is enough").
			explained(`Such as time.hour >= 6 && time.day != "Sun". It reads user.*, station.name and .ip, time.day, .hour, .minute, .date, and param.*.`)
	}
	user := userField(s, "", "  try it on", "").orElse("nobody").shownIf(func() bool { return rule.trimmed() != "" }).
		explained("See what the rule makes of a user. This is not saved.")
	trying := func() bool { return user.shown() && user.trimmed() != "" }
	at := textField("", "  at the time", "").orElse("now").explained(whenAdvice).shownIf(func() bool { return trying() && kind != api.AutoRule })
	data := valuesField("", "  with data", nil).orElse("none").shownIf(func() bool { return trying() && kind == api.DataRule }).
		explained("One a line, such as department = Operations. The rule gets them as data and as form.")

	rule.check = func() task[fact] {
		if rule.trimmed() == "" {
			return nil
		}
		var r reading
		trial := api.RuleTrial{Rule: rule.trimmed(), Kind: kind, App: app, User: user.trimmed()}
		if trying() {
			trial.At, trial.Data, trial.Form = api.When(at.trimmed()), r.values(data), r.values(data)
		}
		if r.err != nil {
			return failing[fact](r.err)
		}
		return func(ctx context.Context, c api.Client) (fact, error) {
			decision, err := api.RuleTry.Call(ctx, c, trial)
			switch {
			case trial.User == "":
				return fact{text: "✓ The rule is sound.", tone: good}, err
			case decision.Allow:
				return fact{text: "✓ It holds for " + trial.User + ".", tone: good}, err
			}
			// Of the reason, only a failure to evaluate is not on the screen already.
			_, failure, _ := strings.Cut(strings.Join(decision.Reasons, "; "), "the rule cannot be evaluated (")
			failure = strings.TrimSuffix(failure, "): "+strings.Join(strings.Fields(trial.Rule), " "))
			return fact{text: sentence("It does not hold for " + trial.User + only(failure != "", ": "+failure)), tone: warning}, err
		}
	}
	return ruleEditor{[]*field{rule, user, at, data}}
}
