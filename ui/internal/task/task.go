// Package task describes the panel's I/O as values, which the event loop runs later.
// Of this project it imports only ism/api.
package task

import (
	"context"

	"github.com/icp/icp/ism/api"
)

// A Task is I/O. It runs outside the event loop, so it must not touch a screen:
// read the fields first, and let the task close over the values.
type Task[R any] func(ctx context.Context, c api.Client) (R, error)

// A Job is a task whose only result is whether it worked.
type Job = Task[api.None]

// Call is the task of calling an operation.
func Call[Q, R any](op api.Op[Q, R], req Q) Task[R] {
	return func(ctx context.Context, c api.Client) (R, error) { return op.Call(ctx, c, req) }
}

// Items is the task of getting a list that has no pages.
func Items[Q, T any](op api.Op[Q, api.List[T]], req Q) Task[[]T] {
	return Convert(Call(op, req), func(list api.List[T]) []T { return list.Items })
}

// Do is the job of calling an operation whose reply is of no interest.
func Do[Q, R any](op api.Op[Q, R], req Q) Job {
	return Convert(Call(op, req), func(R) api.None { return api.None{} })
}

// Refuse is the job that fails at once, marking a form's field.
func Refuse(key, format string, args ...any) Job {
	return Fail[api.None](api.Errorf(api.Invalid, format, args...).At(key))
}

// Fail is the task that returns err at once. With nil it succeeds, and does nothing.
func Fail[R any](err error) Task[R] {
	return func(context.Context, api.Client) (zero R, _ error) { return zero, err }
}

// Convert passes a task's result through f, still outside the event loop.
func Convert[R, S any](t Task[R], f func(R) S) Task[S] {
	return func(ctx context.Context, c api.Client) (zero S, _ error) {
		r, err := t(ctx, c)
		if err != nil {
			return zero, err
		}
		return f(r), nil
	}
}

// MaxPage is the most rows that the panel asks the ISM for at once.
const MaxPage = 5000

// AllPages is the task of reading a paged list to its end.
func AllPages[T any](page func(api.Page) Task[api.List[T]]) Task[[]T] {
	return func(ctx context.Context, c api.Client) (all []T, _ error) {
		for next := ""; ; {
			part, err := page(api.Page{Cursor: next, Limit: MaxPage})(ctx, c)
			all, next = append(all, part.Items...), part.Next
			if err != nil || next == "" {
				return all, err
			}
		}
	}
}

// Into is the job of running t and storing its result, for a form's Done to read.
func Into[R any](into *R, t Task[R]) Job {
	return Convert(t, func(r R) api.None {
		*into = r
		return api.None{}
	})
}
