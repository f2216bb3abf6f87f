package admin

import (
	"context"
	"fmt"
	"slices"

	"github.com/icp/icp/internal/policy/plainsecret"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// savesApp makes f save what edited returns over the application of that name, or as a new one if name is empty.
// If a password was typed into it, f first offers to store that as a value.
func savesApp(s *session.Session, f *widget.Form, name string, edited func(*widget.FieldReader) api.App) {
	var offered []plainsecret.Found
	var accepted bool
	f.BeforeSave = func(save func()) {
		all := plainsecret.Find(edited(&widget.FieldReader{}))
		if len(all) == 0 || slices.Equal(all, offered) || !s.May(api.RightConfig) {
			save()
			return
		}
		offered, accepted = all, false
		found := slices.DeleteFunc(slices.Clone(all), func(f plainsecret.Found) bool { return f.Name == "" })
		if len(found) == 0 {
			s.Confirm("Save it with a password in the command?", all[0].Place+" seems to hold one in plain text, which exports, the audit trail "+
				"and other programs can see. Give it to the program in a variable or a file instead.", "save", save)
			return
		}
		s.Confirm("Keep the password as a stored value?",
			phrase.List(widget.Map(found, func(f plainsecret.Found) string { return f.Place }))+" seems to hold one in plain text, which exports and the audit trail "+
				"would show. A stored value is encrypted, and stays out of both. If it is no secret, answer No and save again.",
			"store it", func() {
				accepted = true
				save()
			})
	}
	f.Submit = func() task.Job {
		var r widget.FieldReader
		app := edited(&r)
		if accepted {
			return r.Then(saveAppAndValues(name, app))
		}
		return r.Then(saveApp(name, app))
	}
}

func saveApp(name string, app api.App) task.Job {
	if name == "" {
		return task.Do(api.AppAdd, app)
	}
	return editApp(name, app)
}

// saveAppAndValues is saveApp with each password moved into a new stored value.
func saveAppAndValues(name string, app api.App) task.Job {
	return func(ctx context.Context, c api.Client) (_ api.None, err error) {
		var stored []api.StoredValue
		if name != "" {
			if stored, err = api.Items(api.ConfigList.Call(ctx, c, api.ConfigRef{App: name})); err != nil {
				return api.None{}, err
			}
		}
		taken := widget.Map(stored, func(v api.StoredValue) string { return v.Name })
		var values []api.ConfigSetRequest
		moved := plainsecret.Replace(app, func(f plainsecret.Found) string {
			if f.Name == "" {
				return f.Secret
			}
			free := f.Name
			for n := 2; names.Has(taken, free); n++ {
				free = fmt.Sprint(f.Name, "_", n)
			}
			taken, values = append(taken, free), append(values, api.ConfigSetRequest{App: app.Name, Name: free, Data: []byte(f.Secret), Replaces: new(0)})
			return "{{secret:" + free + "}}"
		})
		_, err = saveApp(name, moved)(ctx, c)
		for i := 0; i < len(values) && err == nil; i++ {
			_, err = api.ConfigSet.Call(ctx, c, values[i])
		}
		return api.None{}, err
	}
}
