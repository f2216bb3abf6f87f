// Package module speaks to applications that keep their own authorisation: it
// writes events as JSON or XML, sends them, and reads the answers. A module is
// trusted with its own application alone, so all that it says is bounded here.
// Of this project, it may import ism/api and internal/text.
package module

import (
	"encoding/json"
	"encoding/xml"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

// The questions, which are asked once and answered at once.
const (
	GetAccessList = "getAccessList"
	ActionToTable = "ActionToTable"
	ActionToFile  = "ActionToFile"
	GetLog        = "getLog"
)

// The notices, which are queued and sent until the module has taken them.
const (
	NewUser          = "NewUser"
	NewModuleAdmin   = "NewModuleAdmin"
	ChangeUserStatus = "ChangeUserStatus"
	Login            = "Login"
	Logout           = "Logout"
	EventsLost       = "EventsLost"
)

// TypeOf returns the type of the event with that name, in any case.
func TypeOf(name string) string {
	among := func(list ...string) bool {
		return slices.ContainsFunc(list, func(own string) bool { return strings.EqualFold(own, name) })
	}
	switch {
	case among(GetAccessList, ActionToTable, ActionToFile, GetLog):
		return TypeQuestion
	case among(NewUser, NewModuleAdmin, ChangeUserStatus, Login, Logout, EventsLost):
		return TypeNotice
	}
	return TypeRaised
}

// The types of event. Only the ISM sends the first two.
const (
	TypeQuestion = "AAMNG"
	TypeNotice   = "UMNG"
	TypeRaised   = "MODULE"
)

// A Party sends or receives an event.
type Party struct {
	Name string `json:"name"`
	ID   string `json:"id"`
	// User is set if a launched program of the sender raised the event.
	User string `json:"user,omitempty"`
}

// Core returns the ISM as a sender. No other has its ID.
func Core() Party { return Party{Name: "Core", ID: "0"} }

// An Event is a question or a notice.
type Event struct {
	Name string `json:"name"`
	// ID grows from one notice to the next, and is the same in each try of one.
	ID        int64      `json:"id"`
	Sender    Party      `json:"sender"`
	Receivers []Party    `json:"receivers"`
	Raised    time.Time  `json:"raised"`
	Fields    api.Fields `json:"fields"`
}

type xmlField struct {
	Name  string `xml:"Name,attr"`
	Value string `xml:"Value,attr"`
}

type xmlEvent struct {
	XMLName       xml.Name   `xml:"Event"`
	EventType     string     `xml:",attr"`
	EventName     string     `xml:",attr"`
	EventID       int64      `xml:",attr"`
	SenderName    string     `xml:",attr"`
	SenderID      string     `xml:",attr"`
	SenderUser    string     `xml:",attr,omitempty"`
	ReceiverNames string     `xml:",attr"`
	ReceiverIDs   string     `xml:",attr"`
	RaiseDateTime string     `xml:",attr"`
	Fields        []xmlField `xml:"InputFields>Field"`
	Return        struct {
		Type string `xml:",attr"`
	}
}

// Encode returns the body of the request that carries e, and its media type.
func (e Event) Encode(format api.ModuleFormat) (body []byte, mediaType string) {
	e.Raised = e.Raised.UTC().Truncate(time.Second)
	if format != api.ModuleXML {
		if e.Fields == nil {
			e.Fields = api.Fields{}
		}
		body, _ = json.Marshal(struct { // it holds only text and numbers
			Type string `json:"type"`
			Event
		}{TypeOf(e.Name), e})
		return body, "application/json"
	}
	x := xmlEvent{
		EventType: TypeOf(e.Name), EventName: e.Name, EventID: e.ID, RaiseDateTime: e.Raised.Format(time.RFC3339),
		SenderName: e.Sender.Name, SenderID: e.Sender.ID, SenderUser: e.Sender.User,
	}
	var receivers, ids []string
	for _, r := range e.Receivers {
		receivers, ids = append(receivers, r.Name), append(ids, r.ID)
	}
	x.ReceiverNames, x.ReceiverIDs, x.Return.Type = strings.Join(receivers, ","), strings.Join(ids, ","), "String"
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		x.Fields = append(x.Fields, xmlField{name, e.Fields[name]})
	}
	body, _ = xml.MarshalIndent(x, "", "  ") // as above
	return body, "application/xml; charset=utf-8"
}
