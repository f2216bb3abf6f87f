package admin

import (
	"context"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// A ruleEditor is a rule that is checked as it is typed, with the fields that
// try it on a user. Those are never saved.
type ruleEditor struct{ fields []*widget.Field }

func (e ruleEditor) rule() string { return e.fields[0].Trimmed() }

// newRuleEditor edits a rule under the parameters of app, which is empty for one not stored yet.
func newRuleEditor(s *session.Session, kind api.RuleKind, label, app, value string) ruleEditor {
	rule := widget.AreaField(string(kind), label, value)
	switch kind {
	case api.AutoRule:
		rule.Placeholder("no rule: only assigned users hold it").
			WithHelp(`Such as user.department == "Operations". It reads user.name, user.email, user.ATTRIBUTE and param.NAME.`)
	case api.DataRule:
		rule.Placeholder("none").WithHelp("Decided when the program asks. Such as user.department == data.department. It also reads form.NAME.")
	default:
		rule.Placeholder("none: a grant is enough").
			WithHelp(`Such as time.hour >= 6 && time.day != "Sun". It reads user.*, station.name and .ip, time.day, .hour, .minute, .date, and param.*.`)
	}
	user := userField(s, "", "  try it on", "").Placeholder("nobody").ShownIf(func() bool { return rule.Trimmed() != "" }).
		WithHelp("See what the rule makes of a user. This is not saved.")
	trying := func() bool { return user.Shown() && user.Trimmed() != "" }
	at := widget.TextField("", "  at the time", "").Placeholder("now").WithHelp(whenAdvice).ShownIf(func() bool { return trying() && kind != api.AutoRule })
	data := widget.ValuesField("", "  with data", nil).Placeholder("none").ShownIf(func() bool { return trying() && kind == api.DataRule }).
		WithHelp("One a line, such as department = Operations. The rule gets them as data and as form.")

	rule.Check = func() task.Task[widget.Block] {
		if rule.Trimmed() == "" {
			return nil
		}
		var r widget.FieldReader
		trial := api.RuleTrial{Rule: rule.Trimmed(), Kind: kind, App: app, User: user.Trimmed()}
		if trying() {
			trial.At, trial.Data, trial.Form = api.When(at.Trimmed()), r.Values(data), r.Values(data)
		}
		if r.Err != nil {
			return task.Fail[widget.Block](r.Err)
		}
		return func(ctx context.Context, c api.Client) (widget.Block, error) {
			decision, err := api.RuleTry.Call(ctx, c, trial)
			switch {
			case trial.User == "":
				return widget.Block{Text: "✓ The rule is sound.", Style: widget.Good}, err
			case decision.Allow:
				return widget.Block{Text: "✓ It holds for " + trial.User + ".", Style: widget.Good}, err
			}
			// Of the reason, only a failure to evaluate is not on the screen already.
			failure := decision.RuleError
			return widget.Block{Text: phrase.Sentence("It does not hold for " + trial.User + phrase.If(failure != "", ": "+failure)), Style: widget.Warning}, err
		}
	}
	return ruleEditor{[]*widget.Field{rule, user, at, data}}
}
