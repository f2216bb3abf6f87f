// Package admin owns the administrators' screens: users, roles, applications, stored
// values, access lists, modules, stations and settings. It exports the ones on the menu.
//
// Of the panel it imports session, widget, task and phrase, and no other screens.
package admin
