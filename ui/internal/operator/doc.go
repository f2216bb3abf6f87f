// Package operator owns what every signed-in user has: the menu, their running
// programs, prompts and approvals, and the screens for their own account.
//
// It holds a program through the Program interface, and reaches the root model through
// Panel. Of the panel it imports session, widget, task and phrase. Of the launcher it
// uses only plain values, such as Size and Exit.
package operator
