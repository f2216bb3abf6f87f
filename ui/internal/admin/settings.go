package admin

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func getSettings() task.Task[api.Settings] { return task.Call(api.SettingsGet, api.None{}) }

// A setting has the revision of all settings at which it was read.
type setting struct {
	api.Setting
	revision int
}

func settingsOf(all api.Settings) []setting {
	return widget.Map(all.Settings, func(one api.Setting) setting { return setting{one, all.Revision} })
}

func isText(v api.Value) bool { return strings.HasPrefix(string(v), `"`) }

func parseList(v api.Value) (words []string, ok bool) {
	err := json.Unmarshal([]byte(v), &words)
	return words, err == nil
}

// formatSetting writes a setting's value for people.
func formatSetting(v api.Value) string {
	switch v {
	case "true":
		return "yes"
	case "false":
		return "no"
	}
	if words, isList := parseList(v); isList {
		return strings.Join(words, ", ")
	}
	return widget.Unquoted(v.String())
}

// inUnits is formatSetting with the unit added. Zero turns most settings off, so it gets no unit.
func (st setting) inUnits(v api.Value) string {
	switch {
	case st.Unit == "" || v == "0":
		return formatSetting(v)
	case v == "1":
		return "1 " + strings.TrimSuffix(st.Unit, "s")
	}
	return formatSetting(v) + " " + st.Unit
}

// Settings lists the plant's settings.
func Settings(s *session.Session) *widget.List[setting] {
	custom := func(st setting) bool { return st.Value != st.Default }
	return &widget.List[setting]{
		Stack: s.Stack, Name: "Settings", Noun: "setting", Load: task.Convert(getSettings(), settingsOf), Live: true,
		Columns: []widget.Column{{Title: "Setting", Width: 42}, {Title: "Value", Width: 26}, {Width: 9}},
		ID:      func(st setting) string { return st.Key },
		Cells: func(st setting) []string {
			return []string{st.Title, st.inUnits(st.Value), phrase.If(custom(st), "changed")}
		},
		Detail: func(st setting) []widget.Block {
			return []widget.Block{widget.Heading(st.Title), widget.Paragraph(st.Help), {}, widget.Labelled("Default", st.inUnits(st.Default)), widget.Labelled("In apps.toml", st.Key)}
		},
		Actions: []widget.Action[setting]{
			{Keys: "enter e", Help: "change", One: func(st setting) { s.Open(settingForm(s, st)) }},
			{Keys: "d delete", Help: "back to the default", When: custom, One: func(st setting) {
				s.Confirm("Put “"+st.Title+"” back to its default?", "That is: "+phrase.Sentence(cmp.Or(st.inUnits(st.Default), "none")), "put it back", func() {
					s.Change(st.set(""), "“"+st.Title+"” is at its default.")
				})
			}},
		},
	}
}

func (st setting) set(v api.Value) task.Job {
	return task.Do(api.SettingsSet, api.SettingsEdit{Revision: st.revision, Settings: map[string]api.Value{st.Key: v}})
}

func settingForm(s *session.Session, st setting) *widget.Form {
	value := widget.TextField(st.Key, "Value", formatSetting(st.Value)).Placeholder("the default")
	read := func() api.Value {
		if value.Trimmed() != "" && (isText(st.Default) || st.Default == "[]") {
			return api.Text(value.Trimmed())
		} else if value.Trimmed() != "" {
			return api.ParseValue(value.Trimmed())
		}
		return ""
	}
	switch {
	case st.Default == "true" || st.Default == "false":
		value = widget.SwitchField(st.Key, "Value", st.Value == "true")
		read = func() api.Value { return api.Value(cmp.Or(phrase.If(value.On(), "true"), "false")) }
	case st.Key == "use_notice":
		value = widget.AreaField(st.Key, "Value", formatSetting(st.Value)).Placeholder("none")
	case strings.HasSuffix(st.Key, "_roles") && s.May(api.RightRoles, api.RightUsers):
		roles, _ := parseList(st.Value)
		value = widget.PicksField(st.Key, "Value", roles, roleSource())
	case len(st.Choices) > 0:
		value = widget.ChoiceField(st.Key, "Value", formatSetting(st.Value), st.Choices...)
	}
	return &widget.Form{
		Stack: s.Stack, Name: st.Title, Intro: []widget.Block{widget.Paragraph(st.Help)}, Fields: []*widget.Field{value},
		SaveWarning: func() task.Task[string] {
			if st.Key != "timezone" { // the one that rules read
				return nil
			}
			return stopWarning(s, programFilter{}, value)
		},
		Submit: func() task.Job { return st.set(read()) },
		Done:   func() { s.Say("Saved “" + st.Title + "”.") },
		Reload: widget.Reloader(getSettings(), func(all api.Settings) *widget.Form {
			now := st
			if i := slices.IndexFunc(all.Settings, func(one api.Setting) bool { return one.Key == st.Key }); i >= 0 {
				now = settingsOf(all)[i]
			}
			return settingForm(s, now)
		}),
	}
}

// OpenParameters reads the plant's parameters, and opens their form.
func OpenParameters(s *session.Session) {
	widget.Fetch(s.Stack, getSettings(), func(all api.Settings) { s.Open(parametersForm(s, all)) })
}

func parametersForm(s *session.Session, all api.Settings) *widget.Form {
	params := widget.ValuesField("params", "Parameters", all.Params).Placeholder("none").
		WithHelp(`One a line, such as working_days = ["Mon", "Tue", "Wed"] or first_hour = 6`)
	return &widget.Form{
		Stack: s.Stack, Name: "Parameters", Fields: []*widget.Field{params},
		Intro:       []widget.Block{widget.Paragraph("Every rule can read these as param.NAME. An application's own parameters go before them.")},
		SaveWarning: func() task.Task[string] { return stopWarning(s, programFilter{}, params) },
		Submit: func() task.Job {
			var r widget.FieldReader
			return r.Then(task.Do(api.SettingsSet, api.SettingsEdit{Revision: all.Revision, Params: r.Edits(params, all.Params)}))
		},
		Done:   func() { s.Say("Saved the parameters.") },
		Reload: widget.Reloader(getSettings(), func(all api.Settings) *widget.Form { return parametersForm(s, all) }),
	}
}
