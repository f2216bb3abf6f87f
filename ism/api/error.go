package api

import (
	"errors"
	"fmt"
	"slices"
)

// A Code sorts errors by what the caller can do about them.
type Code string

// The codes. A client treats one that it does not know as Failed.
const (
	Invalid     Code = "invalid"       // the request is wrong as it stands
	NotFound    Code = "not_found"     // it names something that is not there
	Conflict    Code = "conflict"      // somebody else changed the record first
	NotSignedIn Code = "not_signed_in" // no working login session, or a refused sign-in
	Denied      Code = "denied"        // the caller may not do this
	Unavailable Code = "unavailable"   // the store or server cannot answer now
	Untrusted   Code = "untrusted"     // what answered did not prove to be the server, so nothing was sent
	Damaged     Code = "damaged"       // stored data is damaged or was altered
	Failed      Code = "failed"        // anything else
)

// An Error says what failed and what to do next. It never holds a secret.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	Hint    string `json:"hint,omitempty"`
	// Key and Args are Message as data, and HintKey and HintArgs are Hint: see Phrase. Either key may be empty.
	Key      string   `json:"key,omitempty"`
	Args     []Phrase `json:"args,omitempty"`
	HintKey  string   `json:"hint_key,omitempty"`
	HintArgs []Phrase `json:"hint_args,omitempty"`
	// Field locates the cause as keys of apps.toml would, such as
	// ["roles", "operator", "grants"], so that a command can name the line and
	// a form can mark the field. Outside the policy it is a request's JSON key.
	Field []string `json:"field,omitempty"`
	// InDoubt marks an Unavailable after which a write may have been carried out.
	InDoubt bool `json:"in_doubt,omitempty"`
	// Unreachable marks an Unavailable that no ISM had a part in: the network
	// or every server is down. Only a Conn sets it; it never crosses the wire.
	Unreachable bool `json:"-"`
}

// NewError returns an Error with a key and a formatted message.
func NewError(code Code, key, format string, args ...any) *Error {
	return (&Error{Code: code}).Reword(Say(key, format, args...))
}

// Errorf returns an Error with a formatted message and no key.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Error returns the message without the hint.
func (e *Error) Error() string { return e.Message }

// Phrase returns the message as data.
func (e *Error) Phrase() Phrase { return Phrase{Key: e.Key, Args: e.Args, Text: e.Message} }

// Advice returns the hint as data.
func (e *Error) Advice() Phrase { return Phrase{Key: e.HintKey, Args: e.HintArgs, Text: e.Hint} }

// Reword replaces the message, and returns e.
func (e *Error) Reword(message Phrase) *Error {
	e.Key, e.Args, e.Message = message.Key, message.Args, message.Text
	return e
}

// Advise replaces the hint, and returns e.
func (e *Error) Advise(hint Phrase) *Error {
	e.HintKey, e.HintArgs, e.Hint = hint.Key, hint.Args, hint.Text
	return e
}

// WithHint sets what to do next, and returns e. The hint's key is that of e with ".hint" added,
// so an error that gets different hints in different places needs Advise.
func (e *Error) WithHint(format string, args ...any) *Error {
	if e.Key == "" {
		return e.Advise(Phrase{Text: fmt.Sprintf(format, args...)})
	}
	return e.Advise(Say(e.Key+".hint", format, args...))
}

// At puts keys in front of the error's Field, and returns e.
func (e *Error) At(keys ...string) *Error {
	e.Field = slices.Concat(keys, e.Field)
	return e
}

// AsError returns a copy of the Error in err's chain that has err's whole
// message. If that is longer than the Error's own, the copy has no Key.
// Any other error becomes one with the code Failed.
func AsError(err error) *Error {
	out := Error{Code: Failed}
	if e, ok := errors.AsType[*Error](err); ok {
		out = *e
	}
	if message := err.Error(); message != out.Message {
		out.Reword(Phrase{Text: message})
	}
	return &out
}

// Is reports whether err is an Error with the given code.
func Is(err error, code Code) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == code
}

// IsUnreachable reports whether err is an outage, as opposed to anything that
// an ISM said and to a server that could not be trusted.
func IsUnreachable(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Unreachable
}
