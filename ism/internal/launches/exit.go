package launches

import (
	"bytes"
	"crypto/hmac"
	"fmt"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/exittoken"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/ticket"
)

// maxStrayFiles is how many files an exit may bring beyond those that it can
// write back. Each gets a record of its refusal.
const maxStrayFiles = 8

// knowRetryByLaunch lets a retry be known by its launch alone. A late retry also says when the exit
// occurred, and comes from another login session or from none.
func knowRetryByLaunch(c *gate.Call, req api.ExitRequest) (api.None, error) {
	c.KnowRetryBy([]byte(req.Launch))
	return api.None{}, nil
}

// ByExitToken is ByToken for an exit, which also accepts the launch's exit token.
func ByExitToken(r *gate.Read, token string) *Launch {
	if l := table.Get(r, ticket.IDOf(token)); l != nil && hmac.Equal(exittoken.Digest(token), l.Digest) && r.Honours(l.Place) {
		return l
	}
	return nil
}

func (sub *Subject) exit(w *gate.Write, req api.ExitRequest, _ api.None) (api.ExitReply, error) {
	l := ByExitToken(w.Read, req.Launch)
	if l == nil {
		return api.ExitReply{}, api.NewError(api.NotSignedIn, "launches.no_launch", "there is no such launch, or its exit is already recorded")
	}
	s := SessionOf(w.Read, l)
	w.Entry = l.About(w.Op().Name, s)
	if len(req.Saved) > len(l.Writable)+maxStrayFiles {
		return api.ExitReply{}, api.NewError(api.Invalid, "launches.exit_brings_files",
			"the exit brings %d files, and the launch may write back %d", len(req.Saved), len(l.Writable)).At("saved")
	}
	w.Entry.Occurred = req.Occurred
	if l.Emergency != "" {
		w.Detail["emergency"] = l.Emergency
	}
	w.Detail["status"] = req.Status
	w.Detail["seconds"] = int(max(w.Now.Sub(l.Started), 0) / time.Second)
	if !req.Occurred.IsZero() {
		w.Detail["seconds"] = int(max(req.Occurred.Sub(l.Started), 0) / time.Second)
	}
	if req.Stopped != "" {
		w.Detail["stopped"] = plain.Clip(req.Stopped, 1024)
	}
	if req.Failure != "" {
		w.Detail["failure"] = plain.Clip(req.Failure, 1024)
	}
	if req.Lost {
		w.Detail["lost"] = true
	}
	if req.Lost || req.Failure != "" || req.Status != 0 && req.Stopped == "" {
		w.Entry.Outcome = api.OutcomeFailed
	}
	if l.Lost {
		w.Detail["after_lost"] = true
	}
	w.EndAllowance(l.ID)
	all := sub.waiver.Unscoped(w)
	var reply api.ExitReply
	for _, file := range req.Saved {
		if note := writeBack(w, all, l, s, file, req.Status); note != "" {
			reply.Notes = append(reply.Notes, note)
		}
	}
	table.Delete(w, all.Anybody(), l)
	return reply, nil
}

// writeBack stores what a program saved, and returns a note for its user if
// that did not become the current version. It never replaces a version newer
// than the one given; the file is then kept in the history.
func writeBack(w *gate.Write, all gate.Unscoped, l *Launch, s *sessions.Session, file api.SavedFile, status int) (note string) {
	given, writable := l.Writable[names.Key(file.Name)]
	delete(l.Writable, names.Key(file.Name)) // only once, or one exit could fill the history
	app, _, _ := strings.Cut(l.Path, "/")
	root := w.Policy.Node(app)
	record, d := l.About("config.write_back", s), gate.Detail{"name": plain.Clip(file.Name, 512)}
	if l.Emergency != "" {
		d["emergency"] = l.Emergency
	}
	refuse := func(why string) string {
		record.Outcome, d["reason"] = api.OutcomeDenied, why
		w.Record(record, d)
		return fmt.Sprintf("What the program saved in %.200s was not kept: %s.", file.Name, why)
	}
	switch {
	case !writable:
		return refuse("it may not be written back")
	case len(file.Data) > api.MaxValueSize:
		return refuse(fmt.Sprintf("it is larger than %d MiB", api.MaxValueSize>>20))
	case root == nil || root.App.ID != l.AppID:
		return refuse("the application was removed")
	}
	index := secrets.IndexOf(w.Read, root.App)
	v := index.Value(file.Name)
	if v == nil {
		return refuse("the stored value was removed")
	}
	if bytes.Equal(file.Data, secrets.Content(w.Read, index, v.Name, v.Version)) {
		return ""
	}
	var aside string
	switch {
	case v.Version != given.Version || !v.Saved.Equal(given.Saved):
		aside = fmt.Sprintf("version %d is newer than the one it was given", v.Version)
	case w.Machine.ShutOut != nil:
		aside = w.Machine.ShutOut.Message
	case s.Ended != sessions.EndedByUser && !Revoked(w.Read, l, s).IsZero():
		aside = "its launch had lost its permission"
	case len(file.Data) == 0 && status != 0:
		aside = "the program failed, and left the file empty"
	}
	version := api.ValueVersion{By: s.User, Note: "saved by " + l.Path, Current: aside == ""}
	if aside != "" {
		version.Note += ", and set aside: " + aside
	}
	d["before"], d["current"] = v.Version, version.Current
	version = secrets.AddVersion(w, all.App(root.App), index, v, file.Data, version)
	d["version"] = version.Version
	w.Record(record, d)
	if aside == "" {
		return ""
	}
	return fmt.Sprintf("What the program saved in %s was set aside as version %d, because %s. An administrator can roll back to it.",
		v.Name, version.Version, aside)
}
