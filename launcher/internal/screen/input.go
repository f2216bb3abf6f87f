package screen

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/launcher/internal/terminal"
)

// encode returns what xterm sends for an event.
func encode(event uv.Event, m terminal.Modes) string {
	switch event := event.(type) {
	case uv.KeyPressEvent:
		return encodeKey(uv.Key(event), m)
	case uv.PasteEvent:
		return encodePaste(event.Content, m)
	case uv.MouseEvent:
		return encodeMouse(event, m)
	case uv.FocusEvent:
		if m.Focus {
			return ansi.Focus
		}
	case uv.BlurEvent:
		if m.Focus {
			return ansi.Blur
		}
	}
	return ""
}

func encodeKey(key uv.Key, m terminal.Modes) string {
	shift, ctrl, alt := key.Mod&uv.ModShift != 0, key.Mod&uv.ModCtrl != 0, key.Mod&(uv.ModAlt|uv.ModMeta) != 0
	if key.Code >= uv.KeyF13 && key.Code <= uv.KeyF24 {
		key.Code, shift = key.Code-uv.KeyF13+uv.KeyF1, true
	}
	code, application := fromKeypad(key.Code)
	if application != 0 && m.Keypad && key.Mod == 0 && key.Text == "" {
		return "\x1bO" + string(application)
	}
	if number, final := special(code); final != 0 {
		modifier := 1
		for i, held := range []bool{shift, alt, ctrl} {
			if held {
				modifier += 1 << i
			}
		}
		switch {
		case modifier > 1:
			return fmt.Sprintf("\x1b[%d;%d%c", number, modifier, final)
		case final == '~':
			return fmt.Sprintf("\x1b[%d~", number)
		case final >= 'P' || m.CursorKeys:
			return "\x1bO" + string(final)
		}
		return "\x1b[" + string(final)
	}

	text := key.Text
	switch {
	case code == uv.KeyTab && shift:
		text = "\x1b[Z"
	case code == uv.KeyBackspace && ctrl:
		text = "\b"
	case ctrl && alt && text != "": // AltGr, as Windows reports it
		return text
	case ctrl:
		text = control(code, key.BaseCode)
	case text != "" || code <= 0 || code > unicode.MaxRune || key.Mod&(uv.ModSuper|uv.ModHyper) != 0:
	case shift:
		text = string(cmp.Or(key.ShiftedCode, unicode.ToUpper(code)))
	default:
		text = string(code)
	}
	if alt && text != "" {
		return "\x1b" + text
	}
	return text
}

// control returns a key's character under ctrl. base is the key's place on a
// Latin keyboard, by which ctrl+c works in any layout.
func control(code, base rune) string {
	if code > unicode.MaxASCII && base != 0 {
		code = base
	}
	switch {
	case code >= '@' && code <= '~':
		return string(code & 0x1f)
	case code == ' ' || code == '2':
		return "\x00"
	case code >= '3' && code <= '7':
		return string(code - '3' + 0x1b)
	case code == '8' || code == '?':
		return "\x7f"
	case code == '/' || code == '-':
		return "\x1f"
	case code <= 0 || code > unicode.MaxRune:
		return ""
	}
	return string(code)
}

// special returns the parts of a cursor, editing or function key's sequence.
func special(code rune) (number int, final rune) {
	switch {
	case code >= uv.KeyF1 && code <= uv.KeyF4:
		return 1, 'P' + code - uv.KeyF1
	case code >= uv.KeyF5 && code <= uv.KeyF12:
		return [...]int{15, 17, 18, 19, 20, 21, 23, 24}[code-uv.KeyF5], '~'
	}
	for i, key := range [...]rune{uv.KeyUp, uv.KeyDown, uv.KeyRight, uv.KeyLeft, uv.KeyBegin, uv.KeyEnd, uv.KeyHome} {
		if code == key {
			return 1, rune("ABCDEFH"[i])
		}
	}
	for i, key := range [...]rune{uv.KeyFind, uv.KeyInsert, uv.KeyDelete, uv.KeySelect, uv.KeyPgUp, uv.KeyPgDown} {
		if code == key {
			return i + 1, '~'
		}
	}
	return 0, 0
}

var keypad = [...]struct{ code, ordinary, application rune }{
	{uv.KeyKpEnter, uv.KeyEnter, 'M'}, {uv.KeyKpEqual, '=', 'X'}, {uv.KeyKpMultiply, '*', 'j'}, {uv.KeyKpPlus, '+', 'k'},
	{uv.KeyKpComma, ',', 'l'}, {uv.KeyKpSep, ',', 'l'}, {uv.KeyKpMinus, '-', 'm'}, {uv.KeyKpDecimal, '.', 'n'}, {uv.KeyKpDivide, '/', 'o'},
	{uv.KeyKpUp, uv.KeyUp, 0}, {uv.KeyKpDown, uv.KeyDown, 0}, {uv.KeyKpLeft, uv.KeyLeft, 0}, {uv.KeyKpRight, uv.KeyRight, 0},
	{uv.KeyKpPgUp, uv.KeyPgUp, 0}, {uv.KeyKpPgDown, uv.KeyPgDown, 0}, {uv.KeyKpHome, uv.KeyHome, 0}, {uv.KeyKpEnd, uv.KeyEnd, 0},
	{uv.KeyKpInsert, uv.KeyInsert, 0}, {uv.KeyKpDelete, uv.KeyDelete, 0}, {uv.KeyKpBegin, uv.KeyBegin, 0},
}

// fromKeypad returns the ordinary key that a keypad key stands for, and its
// letter in application mode if it has one.
func fromKeypad(code rune) (ordinary, application rune) {
	if code >= uv.KeyKp0 && code <= uv.KeyKp9 {
		return '0' + code - uv.KeyKp0, 'p' + code - uv.KeyKp0
	}
	for _, key := range keypad {
		if key.code == code {
			return key.ordinary, key.application
		}
	}
	return code, 0
}

// encodePaste drops escapes, with which pasted text could end the paste and type commands.
func encodePaste(text string, m terminal.Modes) string {
	text = strings.NewReplacer("\r\n", "\r", "\n", "\r", "\x1b", "").Replace(text)
	if m.BracketedPaste {
		return ansi.BracketedPasteStart + text + ansi.BracketedPasteEnd
	}
	return text
}

func encodeMouse(event uv.MouseEvent, m terminal.Modes) string {
	mouse, mode := event.Mouse(), m.Mouse
	_, motion := event.(uv.MouseMotionEvent)
	_, release := event.(uv.MouseReleaseEvent)
	dragging := mode == terminal.MouseDrags && mouse.Button != uv.MouseNone
	if mode == 0 || mouse.X < 0 || mouse.Y < 0 || release && mode == terminal.MousePresses ||
		motion && mode != terminal.MouseMoves && !dragging {
		return ""
	}
	if release && !m.MouseSGR {
		mouse.Button = uv.MouseNone
	}
	button := ansi.EncodeMouseButton(mouse.Button, motion, mouse.Mod&uv.ModShift != 0, mouse.Mod&uv.ModAlt != 0, mouse.Mod&uv.ModCtrl != 0)
	if m.MouseSGR {
		return ansi.MouseSgr(button, mouse.X, mouse.Y, release)
	}
	if max(mouse.X, mouse.Y) > 255-33 { // the old encoding has one byte for each
		return ""
	}
	return string([]byte{ansi.ESC, '[', 'M', 32 + button, byte(33 + mouse.X), byte(33 + mouse.Y)})
}
