package ui

import (
	"context"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/widget"
)

const lockedNote = "Locked. Sign in to go on where you were, or as somebody else."

// signInTimeout is how long the sign-in screen keeps what somebody typed and left.
const signInTimeout = 2 * time.Minute

// warnOfLock is how long before the idle lock a banner says so.
const warnOfLock = 30 * time.Second

// lock hides the session in front. The screen locks whether or not the ISM can be told.
func (m *model) lock() {
	s := m.front
	s.workspace.LocksSoon = false
	m.showSignIn(lockedNote)
	// Signing in waits for this, or a quick return could be locked again by it.
	client := s.Client
	widget.Await(m.anonymous.Stack, func(ctx context.Context, _ api.Client) (api.None, error) {
		ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		_, _ = api.SessionLock.Call(ctx, client, api.None{}) // a failure would drop the start of the next sign-in
		return api.None{}, nil
	}, func(api.None, error) {})
}

// lockIfIdle locks a session that has had no input for too long, and reports
// whether it did. Otherwise it sets a timer for the next check.
func (m *model) lockIfIdle() bool {
	limit, lock := m.front.idleLimit(), m.lock
	if in, begun := m.signingIn(); begun && !m.anonymous.Awaiting() {
		limit, lock = signInTimeout, func() { m.showSignIn(in.note) }
	}
	if limit <= 0 {
		return false
	}
	// Only the wall clock counts the time that the machine sleeps, and only the monotonic clock cannot be set back.
	left := limit - max(time.Since(m.lastInput), time.Since(m.lastInput.Round(0)))
	if left <= 0 {
		lock()
		return true
	}
	warning := min(limit/4, warnOfLock)
	m.front.workspace.LocksSoon = left <= warning && m.front != m.anonymous
	if left > warning {
		left -= warning
	}
	if due := time.Now().Add(left); m.idleCheck.IsZero() || due.Add(time.Second).Before(m.idleCheck) {
		m.idleCheck = due
		m.loop.After(left, func() {
			if m.idleCheck.Equal(due) {
				m.idleCheck = time.Time{}
				m.lockIfIdle()
			}
		})
	}
	return false
}

// reconnect asks for the password, which the panel has not kept.
// The name is filled in, since a password typed in its place would be shown and recorded.
func (m *model) reconnect() {
	user := m.front.Info.User
	m.lock()
	if in, ok := m.anonymous.Top().(*signIn); ok {
		in.note = reconnectNote
		in.user.Set(user)
		in.Focus(in.password)
	}
}
