package policy

import (
	"cmp"
	"slices"
)

// A span is the node numbers from from up to, but not including, to.
type span struct{ from, to int32 }

// spans is a set of node numbers. Once merged, its spans are sorted and apart.
type spans []span

// merged sorts s in place and joins the spans that meet.
func (s spans) merged() spans {
	slices.SortFunc(s, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	out := s[:0]
	for _, next := range s {
		if last := len(out) - 1; last >= 0 && next.from <= out[last].to {
			out[last].to = max(out[last].to, next.to)
		} else {
			out = append(out, next)
		}
	}
	return out
}

func (s spans) has(n int32) bool {
	for len(s) > 0 {
		switch mid := len(s) / 2; {
		case n < s[mid].from:
			s = s[:mid]
		case n >= s[mid].to:
			s = s[mid+1:]
		default:
			return true
		}
	}
	return false
}

func (s spans) plus(t spans) spans {
	if len(t) == 0 {
		return s
	}
	return slices.Concat(s, t).merged()
}

func (s spans) minus(t spans) spans {
	if len(t) == 0 {
		return s
	}
	var out spans
	for _, rest := range s {
		for len(t) > 0 && t[0].to <= rest.from {
			t = t[1:]
		}
		for _, cut := range t {
			if cut.from >= rest.to {
				break
			}
			if cut.from > rest.from {
				out = append(out, span{rest.from, cut.from})
			}
			rest.from = cut.to
		}
		if rest.from < rest.to {
			out = append(out, rest)
		}
	}
	return out
}
