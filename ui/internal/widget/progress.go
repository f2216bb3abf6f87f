package ui

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/icp/icp/ism/api"
)

// A work is the screen of a long job: a progress bar, and a way to stop.
type work struct {
	doing   string
	stop    func()
	percent atomic.Int64
	result  []fact // the job's to write, until it returns
}

// report may be called beside the event loop.
func (w *work) report(p api.Progress) {
	w.percent.Store(int64(100 * min(p.Done, p.Total) / max(p.Total, 1)))
}

// conclude sets what is shown if the job succeeds: a verdict, and paragraphs.
func (w *work) conclude(texts ...string) {
	w.result = []fact{{text: "✓ " + texts[0], tone: good}, {}}
	for _, text := range texts[1:] {
		w.result = append(w.result, paragraph(text), fact{})
	}
}

func (w *work) title() string { return w.doing }

func (w *work) bindings() []binding { return []binding{bind("esc", "stop", w.stop)} }

func (w *work) view(width, _ int) picture {
	percent, length := int(w.percent.Load()), max(min(width-10, 50), 0)
	filled := length * percent / 100
	bar := accent.paint(strings.Repeat("█", filled)) + dim.paint(strings.Repeat("░", length-filled))
	return picture{lines: []string{"", fit("  "+w.doing+"…", width), "", fit(fmt.Sprintf("  %s %d%%", bar, percent), width)}}
}

// lengthy makes the form's job a work. If that fails or is stopped, the form
// comes back as it was typed. Damage is a finding, and is shown as the result.
func (f *form) lengthy(doing string, begin func(*work) job) {
	s := f.seat
	f.submit = func() job { return failing[api.None](nil) }
	f.done = func() {
		ctx, stop := context.WithCancel(s.panel.ctx)
		w := &work{doing: doing, stop: stop}
		j := begin(w)
		s.open(w)
		var redraw func()
		redraw = func() {
			if slices.Contains(s.stack, screen(w)) {
				s.panel.after(100*time.Millisecond, redraw)
			}
		}
		redraw()
		start(s, func(_ context.Context, c api.Client) (api.None, error) { return j(ctx, c) }, func(_ api.None, err error) {
			defer stop()
			switch {
			case err == nil:
				s.replace(w, &viewer{seat: s, name: f.name, facts: w.result})
			case api.Is(err, api.Damaged):
				fault := api.AsError(err)
				s.replace(w, &viewer{seat: s, name: f.name, facts: []fact{{text: "✗ " + fault.Message + ".", tone: bad}, {}, paragraph(fault.Hint)}})
			case ctx.Err() != nil:
				s.replace(w, f)
				s.warn("Stopped.")
			default:
				s.replace(w, f)
				f.blame(err)
			}
		})
	}
}
