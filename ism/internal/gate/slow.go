package gate

import (
	"context"
	"errors"

	"github.com/icp/icp/ism/api"
)

// errRestart ends a transaction that waits for slow work.
var errRestart = errors.New("the call is to be served again")

// SlowWork names something that a handler finds it needs, and that must not run inside a transaction,
// such as asking another system. T is its result.
//
// The handler calls Request and returns the error. The gate drops the transaction, runs the work,
// and serves the call again from the start. This time, Result has the result.
type SlowWork[T any] string

type slowWork struct {
	name string
	run  func(context.Context) any
}

// Result returns the result of the work, if it has been done for this call.
func (s SlowWork[T]) Result(r *Read) (result T, done bool) {
	stored, done := r.call.slowResults[string(s)]
	result, _ = stored.(T) // a nil interface stays zero
	return result, done
}

// Request asks for the work. A call can ask for each SlowWork once.
func (s SlowWork[T]) Request(r *Read, work func(context.Context) T) error {
	if _, done := s.Result(r); done {
		return api.NewError(api.Unavailable, "gate.store_changed_while_being_served", "the store changed while %s was being served", r.call.in.Op).
			WithHint("Try again.")
	}
	r.call.slowWork = slowWork{string(s), func(ctx context.Context) any { return work(ctx) }}
	return errRestart
}
