package widget

import (
	"context"
	"time"

	tea "charm.land/bubbletea/v2"
)

// A Loop is the part of the event loop that all stacks share: the commands for
// Bubble Tea, the input that waits, and the busy sign. Use it only in the event loop.
type Loop struct {
	Ctx   context.Context // that of every task
	Front *Stack          // the stack that is drawn, and that gets the input

	commands []tea.Cmd // what this Update has asked for
	spinner  int       // the busy sign's step, or 0 while it does not turn

	// typeahead is input that waits for the screen that it was meant for.
	typeahead []tea.Msg
	heldSince time.Time
}

// A TaskResult is the message that brings a task's result back to the event loop, which calls it.
type TaskResult func()

// Send has Bubble Tea run a command after this Update.
func (l *Loop) Send(cmd tea.Cmd) { l.commands = append(l.commands, cmd) }

// TakeCommands returns the commands sent since it was last called.
func (l *Loop) TakeCommands() []tea.Cmd {
	commands := l.commands
	l.commands = nil
	return commands
}

// Spawn runs work outside the event loop, and then what it returns inside it.
func (l *Loop) Spawn(work func() TaskResult) {
	l.Send(func() tea.Msg { return work() })
}

// After runs then in the event loop, later.
func (l *Loop) After(d time.Duration, then func()) {
	l.Send(tea.Tick(d, func(time.Time) tea.Msg { return TaskResult(then) }))
}

// Queue keeps input for Replay.
func (l *Loop) Queue(msg tea.Msg) {
	if len(l.typeahead) == 0 {
		l.heldSince = time.Now()
	}
	l.typeahead = append(l.typeahead, msg)
}

// Replay passes queued input to handle for as long as the screen is ready for it.
// After a long wait it drops the input: the user probably pressed those keys only because nothing happened.
func (l *Loop) Replay(handle func(tea.Msg)) {
	const stale = 10 * time.Second
	if len(l.typeahead) > 0 && !l.Front.HoldsInput() && time.Since(l.heldSince) > stale {
		l.DropTypeahead()
	}
	for len(l.typeahead) > 0 && !l.Front.HoldsInput() {
		msg := l.typeahead[0]
		l.typeahead = l.typeahead[1:]
		handle(msg)
		l.heldSince = time.Now()
	}
}

// DropTypeahead discards the queued input.
func (l *Loop) DropTypeahead() { l.typeahead = nil }

// Spinner returns the busy sign's step, or 0 if no sign is to be drawn. Quick work never shows it.
func (l *Loop) Spinner() int {
	if l.spinner > 1 && l.Front.Busy() {
		return l.spinner
	}
	return 0
}

// showBusy turns the busy sign for as long as work is under way.
func (l *Loop) showBusy() {
	if l.spinner == 0 {
		l.turnSpinner()
	}
}

func (l *Loop) turnSpinner() {
	l.spinner++
	l.After(150*time.Millisecond, func() {
		if !l.Front.Busy() {
			l.spinner = 0
			return
		}
		l.turnSpinner()
	})
}
