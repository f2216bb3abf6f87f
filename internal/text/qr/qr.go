// Package qr draws QR codes in a terminal.
// It imports nothing of this project.
package qr

import (
	"image/color"
	"strings"

	"github.com/boombuler/barcode/qr"
)

// WhiteOnBlack are the colours for Lines, whatever the terminal's theme, and Reset ends them.
const (
	WhiteOnBlack = "\x1b[38;5;231;48;5;16m"
	Reset        = "\x1b[m"
)

// Lines draws text in at most height lines, or returns nil if that is too few.
// A character is two modules high. The blocks are the light ones, so that
// without colours the code is still the right way round on a dark terminal.
func Lines(text string, height int) []string {
	const margin, leastMargin = 4, 1 // modules
	code, err := qr.Encode(text, qr.L, qr.Unicode)
	if err != nil {
		return nil
	}
	size := code.Bounds().Dx()
	top := min(margin, (2*height-size)/2)
	if top < leastMargin {
		return nil
	}
	light := func(x, y int) int {
		if min(x, y) >= 0 && max(x, y) < size && color.GrayModel.Convert(code.At(x, y)) == (color.Gray{}) {
			return 0
		}
		return 1
	}
	var lines []string
	for y := -top; y < size+margin && len(lines) < height; y += 2 {
		var line strings.Builder
		for x := -margin; x < size+margin; x++ {
			line.WriteString([]string{" ", "▀", "▄", "█"}[light(x, y)+2*light(x, y+1)])
		}
		lines = append(lines, line.String())
	}
	return lines
}
