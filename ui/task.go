package ui

import (
	"context"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
)

// A task is I/O. It runs beside the event loop, so it must not touch a screen:
// read the fields first, and let the task close over the values.
type task[R any] func(ctx context.Context, c api.Client) (R, error)

// A job is a task whose only result is whether it worked.
type job = task[api.None]

// A sequel is the message that brings a task's result back to the event loop.
type sequel func()

// ask is the task of calling an operation.
func ask[Q, R any](op api.Op[Q, R], req Q) task[R] {
	return func(ctx context.Context, c api.Client) (R, error) { return op.Call(ctx, c, req) }
}

// askItems is the task of getting a list that has no pages.
func askItems[Q, T any](op api.Op[Q, api.List[T]], req Q) task[[]T] {
	return convert(ask(op, req), func(list api.List[T]) []T { return list.Items })
}

// tell is the job of calling an operation whose reply is of no interest.
func tell[Q, R any](op api.Op[Q, R], req Q) job {
	return convert(ask(op, req), func(R) api.None { return api.None{} })
}

// refuse is the job that fails at once, marking a form's field.
func refuse(key, format string, args ...any) job {
	return failing[api.None](api.Errorf(api.Invalid, format, args...).At(key))
}

func failing[R any](err error) task[R] {
	return func(context.Context, api.Client) (zero R, _ error) { return zero, err }
}

// convert passes a task's result through f, still beside the event loop.
func convert[R, S any](t task[R], f func(R) S) task[S] {
	return func(ctx context.Context, c api.Client) (zero S, _ error) {
		r, err := t(ctx, c)
		if err != nil {
			return zero, err
		}
		return f(r), nil
	}
}

// everything is the task of reading a paged list to its end.
func everything[T any](page func(api.Page) task[api.List[T]]) task[[]T] {
	return func(ctx context.Context, c api.Client) (all []T, _ error) {
		for next := ""; ; {
			part, err := page(api.Page{Cursor: next, Limit: maxPage})(ctx, c)
			all, next = append(all, part.Items...), part.Next
			if err != nil || next == "" {
				return all, err
			}
		}
	}
}

// spawn runs work beside the event loop, and then what it returns inside it.
func (m *model) spawn(work func() sequel) {
	m.commands = append(m.commands, func() tea.Msg { return work() })
}

// after runs then in the event loop, later.
func (m *model) after(d time.Duration, then func()) {
	m.commands = append(m.commands, tea.Tick(d, func(time.Time) tea.Msg { return sequel(then) }))
}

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

func (s *seat) dropTypeahead() {
	if s.inFront() {
		s.panel.typeahead = nil
	}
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

// keeping is the job of a task whose result a form's done will want.
func keeping[R any](into *R, t task[R]) job {
	return convert(t, func(r R) api.None {
		*into = r
		return api.None{}
	})
}
