package apps

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/secrets"
)

// Check says what is wrong with an application's own fields.
func Check(app *api.App) error {
	if err := policy.CheckApp(app); err != nil {
		return err
	}
	if err := checkModule(app); err != nil {
		return err
	}
	return nil
}

func checkModule(app *api.App) *api.Error {
	if !slices.Contains([]api.ModuleFormat{"", api.ModuleJSON, api.ModuleXML}, app.ModuleFormat) {
		return api.NewError(api.Invalid, "apps.module_format_not_json_xml",
			"the module_format %.20q is not json or xml", app.ModuleFormat).At("apps", app.Name, "module_format")
	}
	app.Module = strings.TrimSpace(app.Module)
	if app.Module == "" {
		return nil
	}
	if err := module.CheckURL(app.Module); err != nil {
		return err.At("apps", app.Name, "module")
	}
	return nil
}

// NextOrder returns a place after every application.
func NextOrder(r *gate.Read) int {
	last := 0
	for app := range r.Apps.All() {
		last = max(last, app.Order)
	}
	return last + 1
}

func list(r *gate.Read, _ api.None) ([]api.AppSummary, error) {
	list := []api.AppSummary{}
	for _, app := range r.AppsInOrder() {
		index := secrets.IndexOf(r, app)
		summary := api.AppSummary{
			Name: app.Name, Title: cmp.Or(app.Title, app.Name), Mode: cmp.Or(app.Mode, api.Terminal),
			Functions: len(app.Functions), Values: len(index.Values),
		}
		if root := r.Policy.Node(app.Name); root != nil {
			summary.MissingValues = index.Missing(root)
		}
		list = append(list, summary)
	}
	return list, nil
}

func tree(r *gate.Read, req api.MenuRequest) ([]api.MenuItem, error) {
	var nodes []*policy.Node
	for _, app := range append(r.AppsInOrder(), &api.App{Name: api.BuiltInApp}) {
		if root := r.Policy.Node(app.Name); root != nil {
			nodes = append(nodes, root.Subtree()...)
		}
	}
	return policy.Items(nodes, req.Locale), nil
}

func get(r *gate.Read, req api.Named) (api.App, error) {
	app, err := r.Apps.Find(req.Name)
	return nilsafe.Value(app), err
}

func add(w *gate.Write, app api.App) (api.App, error) {
	if err := Check(&app); err != nil {
		return api.App{}, err
	}
	w.Entry.Path, app.Order = app.Name, NextOrder(w.Read)
	if err := w.Apps.Add(&app); err != nil {
		return api.App{}, err
	}
	err := w.Verify()
	return app, err
}

func edit(w *gate.Write, req api.AppEditRequest) (api.App, error) {
	app, err := w.Apps.Change(req.Name, req.App.Revision)
	if err != nil {
		return api.App{}, err
	}
	if err := Check(&req.App); err != nil {
		return api.App{}, err
	}
	w.Entry.Path, req.App.Order = req.App.Name, app.Order
	if err := w.ReplaceApp(app, req.App); err != nil {
		return api.App{}, err
	}
	w.FollowApps()
	err = w.Verify()
	return *app, err
}

func move(w *gate.Write, req api.MoveRequest) (api.None, error) {
	app, err := w.Apps.Change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	w.Entry.Path = app.Name
	all := w.AppsInOrder()
	places := make([]int, len(all))
	for i, a := range all {
		places[i] = a.Order
	}
	from := slices.Index(all, app)
	to := from + min(max(req.By, -from), len(all)-1-from)
	for i, a := range slices.Insert(slices.Delete(all, from, from+1), to, app) {
		if a.Order != places[i] {
			cmp.Or(w.Apps.ChangeIfThere(a.Name), a).Order = places[i]
		}
	}
	return api.None{}, nil
}

func remove(w *gate.Write, req api.Named) (api.None, error) {
	w.Entry.Path = req.Name
	app, err := w.Apps.Change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	w.RemoveApp(app)
	w.FollowApps()
	return api.None{}, nil
}
