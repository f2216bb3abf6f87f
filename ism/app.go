package ism

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// checkApp says what is wrong with an application taken by itself.
func checkApp(app *api.App) error {
	if err := policy.CheckApp(app); err != nil {
		return err
	}
	if err := checkModule(app); err != nil {
		return err
	}
	return nil
}

// appsInOrder returns the applications, to read, in menu order.
func (c *call) appsInOrder() []*api.App {
	return slices.SortedFunc(c.apps.each(), func(a, b *api.App) int { return cmp.Compare(a.Order, b.Order) })
}

// nextOrder returns a place after every application.
func (c *call) nextOrder() int {
	last := 0
	for app := range c.apps.each() {
		last = max(last, app.Order)
	}
	return last + 1
}

func (c *call) listApps(api.None) ([]api.AppSummary, error) {
	list := []api.AppSummary{}
	for _, app := range c.appsInOrder() {
		list = append(list, api.AppSummary{
			Name: app.Name, Title: cmp.Or(app.Title, app.Name), Mode: cmp.Or(app.Mode, api.Terminal),
			Functions: len(app.Functions), Values: len(c.shelfOf(app).Values),
		})
	}
	return list, nil
}

func (c *call) appTree(req api.MenuRequest) ([]api.MenuItem, error) {
	var nodes []*policy.Node
	for _, app := range append(c.appsInOrder(), &api.App{Name: api.BuiltInApp}) {
		if root := c.policy.Node(app.Name); root != nil {
			nodes = append(nodes, root.Subtree()...)
		}
	}
	return policy.Items(nodes, req.Locale), nil
}

func (c *call) getApp(req api.Named) (api.App, error) {
	app, err := c.apps.find(req.Name)
	return orZero(app), err
}

func (c *call) addApp(app api.App) (api.App, error) {
	if err := checkApp(&app); err != nil {
		return api.App{}, err
	}
	c.entry.Path, app.Order = app.Name, c.nextOrder()
	if err := c.apps.add(&app); err != nil {
		return api.App{}, err
	}
	err := c.verify()
	return app, err
}

func (c *call) editApp(req api.AppEditRequest) (api.App, error) {
	app, err := c.apps.change(req.Name, req.App.Revision)
	if err != nil {
		return api.App{}, err
	}
	if err := checkApp(&req.App); err != nil {
		return api.App{}, err
	}
	c.entry.Path, req.App.Order = req.App.Name, app.Order
	if err := c.apps.replace(app, req.App); err != nil {
		return api.App{}, err
	}
	c.followApps()
	err = c.verify()
	return *app, err
}

func (c *call) moveApp(req api.MoveRequest) (api.None, error) {
	app, err := c.apps.change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	c.entry.Path = app.Name
	all := c.appsInOrder()
	places := make([]int, len(all))
	for i, a := range all {
		places[i] = a.Order
	}
	from := slices.Index(all, app)
	to := from + min(max(req.By, -from), len(all)-1-from)
	for i, a := range slices.Insert(slices.Delete(all, from, from+1), to, app) {
		if a.Order != places[i] {
			c.apps.follow(a.Name).Order = places[i]
		}
	}
	return api.None{}, nil
}

func (c *call) removeApp(req api.Named) (api.None, error) {
	c.entry.Path = req.Name
	if err := c.dropApp(req.Name); err != nil {
		return api.None{}, err
	}
	c.followApps()
	return api.None{}, nil
}

func (c *call) dropApp(name string) error {
	app, err := c.apps.change(name, 0)
	if err != nil {
		return err
	}
	if values := c.shelfOf(app).Values; len(values) > 0 {
		return api.Errorf(api.Invalid, "the application %s cannot be removed while it has stored values, such as %s", app.Name, values[0].Name).
			WithHint("Use `icp app release` or `icp config remove` first.")
	}
	c.apps.remove(app)
	return nil
}
