package ui

import (
	"context"

	"github.com/icp/icp/ism/api"
)

// A task is I/O. It runs beside the event loop, so it must not touch a screen:
// read the fields first, and let the task close over the values.
type task[R any] func(ctx context.Context, c api.Client) (R, error)

// A job is a task whose only result is whether it worked.
type job = task[api.None]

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

// keeping is the job of a task whose result a form's done will want.
func keeping[R any](into *R, t task[R]) job {
	return convert(t, func(r R) api.None {
		*into = r
		return api.None{}
	})
}
