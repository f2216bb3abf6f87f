package terminal

import (
	"strconv"

	"github.com/charmbracelet/x/ansi"
)

// A pen is a cell's colours and attributes. Zero is the default.
//
//	bits 0-25   the text's colour
//	bits 26-51  the background's colour
//	bits 52-54  the kind of underline
//	bits 55-61  one for each of attributes
type pen uint64

// A colour has its kind in two bits, above 24 for its value. Zero is the default.
type colour uint32

const (
	basic   colour = 1 << 24 // one of 16
	indexed colour = 2 << 24 // one of 256
	direct  colour = 3 << 24 // red, green and blue

	foreground, background = 0, 26 // their places in a pen
	colourMask             = 1<<26 - 1
	underlineShift         = 52
	attributeShift         = 55
)

// attributes are the numbers that switch each attribute on and off: bold, faint, italic, blink, reverse, hidden and crossed out.
var attributes = [...]struct{ on, off int }{{1, 22}, {2, 22}, {3, 23}, {5, 25}, {7, 27}, {8, 28}, {9, 29}}

func (p pen) colour(place int) colour { return colour(p >> place & colourMask) }

func (p pen) with(place int, c colour) pen { return p&^(colourMask<<place) | pen(c)<<place }

func (p pen) underlined(kind int) pen { return p&^(7<<underlineShift) | pen(kind)<<underlineShift }

// forErasing keeps only the background.
func (p pen) forErasing() pen { return p & (colourMask << background) }

// changed returns p after the parameters of a sequence that selects colours and attributes.
func (p pen) changed(params ansi.Params) pen {
	if len(params) == 0 {
		return 0
	}
	for len(params) > 0 {
		n, used := params[0].Param(0), 1
		for used < len(params) && params[used-1].HasMore() { // parts between colons
			used++
		}
		switch {
		case n == 0:
			p = 0
		case n >= 30 && n <= 37:
			p = p.with(foreground, basic|colour(n-30))
		case n >= 40 && n <= 47:
			p = p.with(background, basic|colour(n-40))
		case n >= 90 && n <= 97:
			p = p.with(foreground, basic|colour(n-90+8))
		case n >= 100 && n <= 107:
			p = p.with(background, basic|colour(n-100+8))
		case n == 39:
			p = p.with(foreground, 0)
		case n == 49:
			p = p.with(background, 0)
		case n == 38, n == 48, n == 58: // the last is the underline's, which is not kept
			var c colour
			c, used = readColour(params, used)
			if n != 58 {
				p = p.with((n-38)/10*background, c)
			}
		case n == 4 && used > 1:
			p = p.underlined(min(max(params[1].Param(1), 0), 5))
		default:
			p = p.withAttribute(n)
		}
		params = params[used:]
	}
	return p
}

func (p pen) withAttribute(n int) pen {
	switch n {
	case 4:
		return p.underlined(1)
	case 21:
		return p.underlined(2)
	case 24:
		return p.underlined(0)
	case 6: // a faster blink
		n = 5
	}
	for i, a := range attributes {
		switch n {
		case a.on:
			p |= 1 << (attributeShift + i)
		case a.off:
			p &^= 1 << (attributeShift + i)
		}
	}
	return p
}

// readColour reads 38;5;N or 38;2;R;G;B, or the same between colons, of which there are then so many parts.
// It returns how many parameters that took.
func readColour(params ansi.Params, parts int) (_ colour, used int) {
	kind, _, _ := params.Param(1, 0)
	used = parts
	if parts == 1 {
		used = 3
		if kind == 2 {
			used = 5
		}
	}
	if used > len(params) {
		return 0, len(params)
	}
	part := func(fromEnd int) colour { return colour(min(max(params[used-fromEnd].Param(0), 0), 255)) }
	switch {
	case kind == 5 && used == 3:
		return indexed | part(1), used
	case kind == 2 && (used == 5 || used == 6): // with colons, a colour space may come first
		return direct | part(3)<<16 | part(2)<<8 | part(1), used
	}
	return 0, used
}

// appendTo adds the sequence that selects p, whatever came before it.
func (p pen) appendTo(b []byte) []byte {
	b = append(b, "\x1b["...)
	if p == 0 {
		return append(b, 'm')
	}
	b = append(b, '0')
	for i, a := range attributes {
		if p>>(attributeShift+i)&1 != 0 {
			b = append(b, ';', '0'+byte(a.on))
		}
	}
	switch kind := byte(p >> underlineShift & 7); kind {
	case 0:
	case 1:
		b = append(b, ";4"...)
	default:
		b = append(b, ';', '4', ':', '0'+kind)
	}
	b = p.colour(foreground).appendTo(b, 30)
	b = p.colour(background).appendTo(b, 40)
	return append(b, 'm')
}

// appendTo adds the parameters of c. Base is 30 for the text and 40 for the background.
func (c colour) appendTo(b []byte, base colour) []byte {
	var numbers []colour
	switch kind, value := c&direct, c&^direct; {
	case kind == basic && value < 8:
		numbers = []colour{base + value}
	case kind == basic:
		numbers = []colour{base + 60 + value - 8}
	case kind == indexed:
		numbers = []colour{base + 8, 5, value}
	case kind == direct:
		numbers = []colour{base + 8, 2, value >> 16, value >> 8 & 255, value & 255}
	}
	for _, n := range numbers {
		b = strconv.AppendUint(append(b, ';'), uint64(n), 10)
	}
	return b
}
