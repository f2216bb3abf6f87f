package widget

import (
	"context"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
)

// Busy reports whether a task from Start or Await is under way.
func (s *Stack) Busy() bool { return s.busy > 0 }

// Awaiting reports whether a task from Await is under way.
func (s *Stack) Awaiting() bool { return s.awaited > 0 }

// Start runs a task as the stack's user while the panel goes on taking keys.
// Its result belongs to that stack, even if another is in front by then.
func Start[R any](s *Stack, t task.Task[R], then func(R, error)) {
	ctx, client := s.Loop.Ctx, s.Client
	s.busy++
	s.Loop.showBusy()
	s.Loop.Spawn(func() TaskResult {
		r, err := t(ctx, client)
		return func() {
			s.busy--
			then(r, err)
		}
	})
}

// Poll is Start for a timer's task: it shows no busy sign, and does not
// count as activity of the login session.
func Poll[R any](s *Stack, t task.Task[R], then func(R, error)) {
	ctx, client := s.Loop.Ctx, s.Client
	client.Unattended = true
	s.Loop.Spawn(func() TaskResult {
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		r, err := t(ctx, client)
		return func() { then(r, err) }
	})
}

// Await is like Start, but keys typed meanwhile wait for the screen that the
// result leads to. If the task fails, that screen never comes, so they are dropped.
func Await[R any](s *Stack, t task.Task[R], then func(R, error)) {
	s.awaited++
	Start(s, t, func(r R, err error) {
		s.awaited--
		if err != nil {
			s.DropTypeahead()
		}
		then(r, err)
	})
}

// Fetch is like Await, but reports a failure on the status line.
func Fetch[R any](s *Stack, t task.Task[R], then func(R)) {
	Await(s, t, func(r R, err error) {
		if err != nil {
			s.Fail(err)
			return
		}
		then(r)
	})
}

// Change does a job, says how it went, and has the screen read its data again.
func (s *Stack) Change(j task.Job, done string) {
	Await(s, j, func(_ api.None, err error) {
		s.Say(done)
		if err != nil {
			s.Fail(err)
		}
		s.Refresh()
	})
}
