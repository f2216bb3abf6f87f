// Package auditor owns the screens of the audit trail: the overview, events, session
// history, the emergency log, exports and verification. It exports the ones on the menu.
//
// Of the panel it imports session, widget, task and phrase, and no other screens.
package auditor
