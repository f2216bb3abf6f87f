package ui

import (
	"context"
	"time"

	"github.com/icp/icp/ism/api"
)

const lockedNote = "Locked. Sign in to go on where you were, or as somebody else."

// lock hides the seat in front. The screen locks whether or not the ISM can be told.
func (m *model) lock() {
	s := m.front
	m.showSignIn(lockedNote)
	// Signing in waits for this, or a quick return could be locked again by it.
	client := s.client
	await(m.lobby, func(ctx context.Context, _ api.Client) (api.None, error) {
		ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		return api.SessionLock.Call(ctx, client, api.None{})
	}, func(api.None, error) {})
}

// lockIfIdle locks a seat that has had no input for too long, and reports
// whether it did. Otherwise it sees to it that it is called again in time.
func (m *model) lockIfIdle() bool {
	limit := m.front.idleLimit()
	if limit <= 0 {
		return false
	}
	// Only the wall clock counts sleep, and only the other cannot be set back.
	left := limit - max(time.Since(m.lastInput), time.Since(m.lastInput.Round(0)))
	if left <= 0 {
		m.lock()
		return true
	}
	if due := time.Now().Add(left); m.idleCheck.IsZero() || due.Add(time.Second).Before(m.idleCheck) {
		m.idleCheck = due
		m.after(left, func() {
			if m.idleCheck.Equal(due) {
				m.idleCheck = time.Time{}
				m.lockIfIdle()
			}
		})
	}
	return false
}
