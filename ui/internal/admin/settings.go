package ui

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

func getSettings() task[api.Settings] { return ask(api.SettingsGet, api.None{}) }

// A setting has the revision of all settings at which it was read.
type setting struct {
	api.Setting
	revision int
}

func settingsOf(all api.Settings) []setting {
	return each(all.Settings, func(one api.Setting) setting { return setting{one, all.Revision} })
}

func isText(v api.Value) bool { return strings.HasPrefix(string(v), `"`) }

func listIn(v api.Value) (words []string, ok bool) {
	err := json.Unmarshal([]byte(v), &words)
	return words, err == nil
}

// spoken writes a setting's value for people.
func spoken(v api.Value) string {
	switch v {
	case "true":
		return "yes"
	case "false":
		return "no"
	}
	if words, isList := listIn(v); isList {
		return strings.Join(words, ", ")
	}
	return unquoted(v.String())
}

// inUnits is spoken, with what a number counts. Zero turns most settings off, and counts nothing.
func (st setting) inUnits(v api.Value) string {
	switch {
	case st.Unit == "" || v == "0":
		return spoken(v)
	case v == "1":
		return "1 " + strings.TrimSuffix(st.Unit, "s")
	}
	return spoken(v) + " " + st.Unit
}

func settingsList(s *seat) *list[setting] {
	custom := func(st setting) bool { return st.Value != st.Default }
	return &list[setting]{
		seat: s, name: "Settings", noun: "setting", load: convert(getSettings(), settingsOf), live: true,
		columns: []column{{"Setting", 42}, {"Value", 26}, {"", 9}},
		id:      func(st setting) string { return st.Key },
		cells: func(st setting) []string {
			return []string{st.Title, st.inUnits(st.Value), only(custom(st), "changed")}
		},
		detail: func(st setting) []fact {
			return []fact{heading(st.Title), paragraph(st.Help), {}, labelled("Default", st.inUnits(st.Default)), labelled("In apps.toml", st.Key)}
		},
		actions: []action[setting]{
			{keys: "enter e", help: "change", one: func(st setting) { s.open(settingForm(s, st)) }},
			{keys: "d delete", help: "back to the default", when: custom, one: func(st setting) {
				s.confirm("Put “"+st.Title+"” back to its default?", "That is: "+sentence(cmp.Or(st.inUnits(st.Default), "none")), "put it back", func() {
					s.change(st.set(""), "“"+st.Title+"” is at its default.")
				})
			}},
		},
	}
}

func (st setting) set(v api.Value) job {
	return tell(api.SettingsSet, api.SettingsEdit{Revision: st.revision, Settings: map[string]api.Value{st.Key: v}})
}

func settingForm(s *seat, st setting) *form {
	value := textField(st.Key, "Value", spoken(st.Value)).orElse("the default")
	read := func() api.Value {
		if value.trimmed() != "" && (isText(st.Default) || st.Default == "[]") {
			return api.Text(value.trimmed())
		} else if value.trimmed() != "" {
			return api.ParseValue(value.trimmed())
		}
		return ""
	}
	switch {
	case st.Default == "true" || st.Default == "false":
		value = switchField(st.Key, "Value", st.Value == "true")
		read = func() api.Value { return api.Value(cmp.Or(only(value.on(), "true"), "false")) }
	case st.Key == "use_notice":
		value = areaField(st.Key, "Value", spoken(st.Value)).orElse("none")
	case strings.HasSuffix(st.Key, "_roles") && s.may(api.RightRoles, api.RightUsers):
		roles, _ := listIn(st.Value)
		value = picksField(st.Key, "Value", roles, roleSource())
	case len(st.Choices) > 0:
		value = choiceField(st.Key, "Value", spoken(st.Value), st.Choices...)
	}
	return &form{
		seat: s, name: st.Title, intro: []fact{paragraph(st.Help)}, fields: []*field{value},
		caution: func() task[string] {
			if st.Key != "timezone" { // the one that rules read
				return nil
			}
			return mayStop(s, sweep{}, value)
		},
		submit: func() job { return st.set(read()) },
		done:   func() { s.say("Saved “" + st.Title + "”.") },
		latest: reread(getSettings(), func(all api.Settings) *form {
			now := st
			if i := slices.IndexFunc(all.Settings, func(one api.Setting) bool { return one.Key == st.Key }); i >= 0 {
				now = settingsOf(all)[i]
			}
			return settingForm(s, now)
		}),
	}
}

func openParameters(s *seat) {
	fetch(s, getSettings(), func(all api.Settings) { s.open(parametersForm(s, all)) })
}

func parametersForm(s *seat, all api.Settings) *form {
	params := valuesField("params", "Parameters", all.Params).orElse("none").
		explained(`One a line, such as working_days = ["Mon", "Tue", "Wed"] or first_hour = 6`)
	return &form{
		seat: s, name: "Parameters", fields: []*field{params},
		intro:   []fact{paragraph("Every rule can read these as param.NAME. An application's own parameters go before them.")},
		caution: func() task[string] { return mayStop(s, sweep{}, params) },
		submit: func() job {
			var r reading
			return r.then(tell(api.SettingsSet, api.SettingsEdit{Revision: all.Revision, Params: r.edits(params, all.Params)}))
		},
		done:   func() { s.say("Saved the parameters.") },
		latest: reread(getSettings(), func(all api.Settings) *form { return parametersForm(s, all) }),
	}
}
