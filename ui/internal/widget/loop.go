package ui

import (
	"time"

	tea "charm.land/bubbletea/v2"
)

// A sequel is the message that brings a task's result back to the event loop.
type sequel func()

// spawn runs work beside the event loop, and then what it returns inside it.
func (m *model) spawn(work func() sequel) {
	m.commands = append(m.commands, func() tea.Msg { return work() })
}

// after runs then in the event loop, later.
func (m *model) after(d time.Duration, then func()) {
	m.commands = append(m.commands, tea.Tick(d, func(time.Time) tea.Msg { return sequel(then) }))
}

// showBusy turns the busy sign for as long as work is under way. Quick work never shows it.
func (m *model) showBusy() {
	if m.spinner == 0 {
		m.turnSpinner()
	}
}

func (m *model) turnSpinner() {
	m.spinner++
	m.after(150*time.Millisecond, func() {
		if m.front.busy == 0 {
			m.spinner = 0
			return
		}
		m.turnSpinner()
	})
}
