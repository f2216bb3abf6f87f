package terminal

import "iter"

// HistoryLines is how many lines a Terminal keeps of those that scrolled off.
const HistoryLines = 10_000

// The bytes of the history are limited too, which only very colourful lines reach.
const (
	blockBytes = 32 << 10
	maxBlocks  = 128
)

// A history holds lines as text and colour sequences, which takes a tenth of the memory of cells. Its blocks are
// used again, so a flood of output makes no garbage.
type history struct {
	blocks  []*block // oldest first
	skipped int      // the lines of the first block that are gone
	count   int
	spare   *block
}

type block struct {
	data  []byte
	lines []lineEnd
}

type lineEnd struct {
	at      int32
	wrapped bool
}

func (h *history) add(line []byte, wrapped bool) {
	if len(h.blocks) == 0 || !h.blocks[len(h.blocks)-1].fits(line) {
		h.grow()
	}
	b := h.blocks[len(h.blocks)-1]
	b.data = append(b.data, line...)
	b.lines = append(b.lines, lineEnd{int32(len(b.data)), wrapped})
	h.count++
	if h.count > HistoryLines {
		h.skipped++
		h.count--
	}
	if h.skipped == len(h.blocks[0].lines) {
		h.dropBlock()
	}
}

// fits counts the lines too, so that empty ones fill a block as well.
func (b *block) fits(line []byte) bool { return len(b.data)+len(line)+len(b.lines) <= blockBytes }

func (h *history) grow() {
	size := 0
	for _, b := range h.blocks {
		size += max(len(b.data), blockBytes) // one very long line may overfill a block
	}
	for ; size >= maxBlocks*blockBytes; h.dropBlock() {
		size -= max(len(h.blocks[0].data), blockBytes)
	}
	b := h.spare
	if b == nil || cap(b.data) > blockBytes {
		b = &block{data: make([]byte, 0, blockBytes)}
	}
	b.data, b.lines = b.data[:0], b.lines[:0]
	h.blocks, h.spare = append(h.blocks, b), nil
}

func (h *history) dropBlock() {
	h.spare = h.blocks[0]
	h.count -= len(h.spare.lines) - h.skipped
	h.blocks, h.skipped = append(h.blocks[:0], h.blocks[1:]...), 0
}

// all yields each line, and whether it goes on in the next.
func (h *history) all() iter.Seq2[[]byte, bool] {
	return func(yield func([]byte, bool) bool) {
		for i, b := range h.blocks {
			var start int32
			for n, end := range b.lines {
				if (i > 0 || n >= h.skipped) && !yield(b.data[start:end.at], end.wrapped) {
					return
				}
				start = end.at
			}
		}
	}
}
