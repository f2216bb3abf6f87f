package widget

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
)

// A Progress is the screen of a long job: a progress bar, and a way to stop.
type Progress struct {
	doing   string
	stop    func()
	percent atomic.Int64
	Result  []Block // only the job may write it, until it returns
}

// Report moves the bar. It may be called outside the event loop.
func (p *Progress) Report(at api.Progress) {
	p.percent.Store(int64(100 * min(at.Done, at.Total) / max(at.Total, 1)))
}

// SetResult sets what is shown if the job succeeds: a headline, and paragraphs.
func (p *Progress) SetResult(texts ...string) {
	p.Result = []Block{{Text: "✓ " + texts[0], Style: Good}, {}}
	for _, text := range texts[1:] {
		p.Result = append(p.Result, Paragraph(text), Block{})
	}
}

// Title says what the job is doing.
func (p *Progress) Title() string { return p.doing }

// Bindings returns the key that stops the job.
func (p *Progress) Bindings() []Binding { return []Binding{Bind("esc", "stop", p.stop)} }

// View draws the bar.
func (p *Progress) View(width, _ int) Picture {
	percent, length := int(p.percent.Load()), max(min(width-10, 50), 0)
	filled := length * percent / 100
	bar := Accent.Paint(strings.Repeat("█", filled)) + Dim.Paint(strings.Repeat("░", length-filled))
	return Picture{Lines: []string{"", Fit("  "+p.doing+"…", width), "", Fit(fmt.Sprintf("  %s %d%%", bar, percent), width)}}
}

// WithProgress sets Submit and Done, so that the job from begin runs under a Progress screen.
// If the job fails or is stopped, the form comes back as it was typed.
// But an api.Damaged error is what the user asked about, so it is shown as the result.
func (f *Form) WithProgress(doing string, begin func(*Progress) task.Job) {
	s := f.Stack
	f.Submit = func() task.Job { return task.Fail[api.None](nil) }
	f.Done = func() {
		ctx, stop := context.WithCancel(s.Loop.Ctx)
		p := &Progress{doing: doing, stop: stop}
		j := begin(p)
		s.Open(p)
		var redraw func()
		redraw = func() {
			if s.Has(p) {
				s.Loop.After(100*time.Millisecond, redraw)
			}
		}
		redraw()
		Start(s, func(_ context.Context, c api.Client) (api.None, error) { return j(ctx, c) }, func(_ api.None, err error) {
			defer stop()
			switch {
			case err == nil:
				s.Replace(p, &Viewer{Stack: s, Name: f.Name, Blocks: p.Result})
			case api.Is(err, api.Damaged):
				fault := api.AsError(err)
				s.Replace(p, &Viewer{Stack: s, Name: f.Name, Blocks: []Block{{Text: "✗ " + fault.Message + ".", Style: Bad}, {}, Paragraph(fault.Hint)}})
			case ctx.Err() != nil:
				s.Replace(p, f)
				s.Warn("Stopped.")
			default:
				s.Replace(p, f)
				f.ShowError(err)
			}
		})
	}
}
