package ism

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
)

// maxStrayFiles is how many files an exit may bring beyond those that it can
// write back. Each gets a record of its refusal.
const maxStrayFiles = 8

// nameExit has a retry known by its launch alone: a late one also says when
// the exit occurred, and comes from another login session or none.
func (r *request) nameExit(req api.ExitRequest) (struct{}, error) {
	r.essence, r.Token = []byte(req.Launch), ""
	return struct{}{}, nil
}

// exiting is launchOf for an exit, which also takes the launch's exit token.
func (c *call) exiting(token string) *launch {
	if l := launchTable.get(c.records, ticketID(token)); l != nil && hmac.Equal(exittoken.Digest(token), l.Digest) && c.honours(l.Place) {
		return l
	}
	return nil
}

func (c *call) exit(req api.ExitRequest, _ struct{}) (api.ExitReply, error) {
	l := c.exiting(req.Launch)
	if l == nil {
		return api.ExitReply{}, api.Errorf(api.NotSignedIn, "there is no such launch, or its exit is already recorded")
	}
	s := c.sessionOfLaunch(l)
	c.entry = l.about(c.Op, s)
	if len(req.Saved) > len(l.Writable)+maxStrayFiles {
		return api.ExitReply{}, api.Errorf(api.Invalid, "the exit brings %d files, and the launch may write back %d", len(req.Saved), len(l.Writable)).At("saved")
	}
	c.entry.Occurred = req.Occurred
	if l.Emergency != "" {
		c.detail["emergency"] = l.Emergency
	}
	c.detail["status"] = req.Status
	c.detail["seconds"] = int(max(c.now.Sub(l.Started), 0) / time.Second)
	if !req.Occurred.IsZero() {
		c.detail["seconds"] = int(max(req.Occurred.Sub(l.Started), 0) / time.Second)
	}
	if req.Stopped != "" {
		c.detail["stopped"] = plain.Clip(req.Stopped, 1024)
	}
	if req.Failure != "" {
		c.detail["failure"] = plain.Clip(req.Failure, 1024)
	}
	if req.Lost {
		c.detail["lost"] = true
	}
	if req.Lost || req.Failure != "" || req.Status != 0 && req.Stopped == "" {
		c.entry.Outcome = api.OutcomeFailed
	}
	if l.Lost {
		c.detail["after_lost"] = true
	}
	c.ism.allowances.end(l.ID, c.detail)
	var reply api.ExitReply
	for _, file := range req.Saved {
		if note := c.writeBack(l, s, file, req.Status); note != "" {
			reply.Notes = append(reply.Notes, note)
		}
	}
	launchTable.delete(c.records, l.ID)
	return reply, nil
}

// sessionOfLaunch never returns nil: a session is kept while a launch refers to it.
func (c *call) sessionOfLaunch(l *launch) *session {
	if s := sessionTable.get(c.records, l.Session); s != nil {
		return s
	}
	return &session{ticket: ticket{ID: l.Session}, Ended: endedByAdmin}
}

// writeBack stores what a program saved, and returns a note for its user if
// that did not become the current version. It never replaces a version newer
// than the one given; the file is then kept in the history.
func (c *call) writeBack(l *launch, s *session, file api.SavedFile, status int) (note string) {
	given, writable := l.Writable[names.Key(file.Name)]
	delete(l.Writable, names.Key(file.Name)) // once, or one exit could fill the history
	app, _, _ := strings.Cut(l.Path, "/")
	root := c.policy.Node(app)
	record, d := l.about("config.write_back", s), detail{"name": plain.Clip(file.Name, 512)}
	if l.Emergency != "" {
		d["emergency"] = l.Emergency
	}
	refuse := func(why string) string {
		record.Outcome, d["reason"] = api.OutcomeDenied, why
		c.record(record, d)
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
	shelf := c.shelfOf(root.App)
	v := shelf.value(file.Name)
	if v == nil {
		return refuse("the stored value was removed")
	}
	if bytes.Equal(file.Data, c.contentOf(shelf, v.Name, v.Version)) {
		return ""
	}
	var aside string
	switch {
	case v.Version != given.Version || !v.Saved.Equal(given.Saved):
		aside = fmt.Sprintf("version %d is newer than the one it was given", v.Version)
	case c.shutOut != nil:
		aside = c.shutOut.Message
	case s.Ended != endedByUser && c.revoked(l, s) != "":
		aside = "its launch had lost its permission"
	case len(file.Data) == 0 && status != 0:
		aside = "the program failed, and left the file empty"
	}
	version := api.ValueVersion{By: s.User, Note: "saved by " + l.Path, Current: aside == ""}
	if aside != "" {
		version.Note += ", and set aside: " + aside
	}
	d["before"], d["current"] = v.Version, version.Current
	version = c.addVersion(shelf, v, file.Data, version)
	d["version"] = version.Version
	c.record(record, d)
	if aside == "" {
		return ""
	}
	return fmt.Sprintf("What the program saved in %s was set aside as version %d, because %s. An administrator can roll back to it.",
		v.Name, version.Version, aside)
}
