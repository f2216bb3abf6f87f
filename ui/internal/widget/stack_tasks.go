package ui

import (
	"context"
	"time"

	"github.com/icp/icp/ism/api"
)

// start runs a task as the seat's user while the panel goes on taking keys.
// Its result belongs to that seat, whoever is in front by then.
func start[R any](s *seat, t task[R], then func(R, error)) {
	ctx, client := s.panel.ctx, s.client
	s.busy++
	s.panel.showBusy()
	s.panel.spawn(func() sequel {
		r, err := t(ctx, client)
		return func() {
			s.busy--
			then(r, err)
		}
	})
}

// unnoticed is start for a timer's task: it shows no sign of work, and does not
// keep the login session awake.
func unnoticed[R any](s *seat, t task[R], then func(R, error)) {
	ctx, client := s.panel.ctx, s.client
	client.Unattended = true
	s.panel.spawn(func() sequel {
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		r, err := t(ctx, client)
		return func() { then(r, err) }
	})
}

// await is like start, but keys typed meanwhile wait for the screen that the
// result leads to. If the task fails they are dropped, being meant for another.
func await[R any](s *seat, t task[R], then func(R, error)) {
	s.awaited++
	start(s, t, func(r R, err error) {
		s.awaited--
		if err != nil {
			s.dropTypeahead()
		}
		then(r, err)
	})
}

// fetch is like await, but reports a failure on the status line.
func fetch[R any](s *seat, t task[R], then func(R)) {
	await(s, t, func(r R, err error) {
		if err != nil {
			s.fail(err)
			return
		}
		then(r)
	})
}

// change does a job, says how it went, and has the screen read its data again.
func (s *seat) change(j job, done string) {
	await(s, j, func(_ api.None, err error) {
		s.say(done)
		if err != nil {
			s.fail(err)
		}
		s.refresh()
	})
}
