package planttest

import (
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/ism/api"
)

// Launch launches a path, and returns the client with which its program asks questions.
func Launch(t testing.TB, user api.Client, path string) api.Client {
	t.Helper()
	return api.Client{Conn: user.Conn, Token: Do(t, user, api.LaunchStart, api.LaunchRequest{Path: path}).Token}
}

// MenuPaths returns the paths in a user's menu, with spaces between them.
func MenuPaths(t testing.TB, user api.Client) string {
	t.Helper()
	var paths []string
	for _, item := range Do(t, user, api.Menu, api.MenuRequest{}).Items {
		paths = append(paths, item.Path)
	}
	return strings.Join(paths, " ")
}

// Outline returns a menu's paths with marks: * can be launched, ! is unavailable, and ? waits for its module.
func Outline(menu []api.MenuItem) string {
	var words []string
	for _, item := range menu {
		switch {
		case item.Asking:
			item.Path += "?"
		case item.Unavailable:
			item.Path += "!"
		}
		if item.Launchable {
			item.Path += "*"
		}
		words = append(words, item.Path)
	}
	return strings.Join(words, " ")
}

// AwaitMenu watches a login session until its menu has the wanted Outline. It returns that menu, with Chinese titles.
func AwaitMenu(t testing.TB, user api.Client, want string) []api.MenuItem {
	t.Helper()
	var reply api.WatchReply
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); {
		reply = Do(t, user, api.Watch, api.WatchRequest{Since: reply.Stamp, Locale: "zh"})
		if Outline(reply.Menu) == want {
			return reply.Menu
		}
	}
	t.Fatalf("the menu is %q, want %q", Outline(reply.Menu), want)
	return nil
}

// WatchDuring makes a change while a watch waits, and returns the watch's reply.
func WatchDuring(t testing.TB, c api.Client, req api.WatchRequest, change func()) api.WatchReply {
	t.Helper()
	req.Since = Do(t, c, api.Watch, req).Stamp
	seen := make(chan api.WatchReply)
	go func() {
		reply, err := api.Watch.Call(t.Context(), c, req)
		if err != nil {
			t.Error(err)
		}
		seen <- reply
	}()
	change()
	return <-seen
}
