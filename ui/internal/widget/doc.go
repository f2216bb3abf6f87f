// Package widget owns the parts that screens are built from: the list, the form and
// its fields, the dialogues, key bindings, styles and layout. It also owns the Stack
// that holds a user's screens, and the Loop that runs their tasks.
//
// A widget does no I/O: it starts a task, and gets the result in the event loop.
// The package names no operation of the ISM. Of the panel it imports only task and phrase.
package widget
