// Package moduletest gives a test a module on loopback whose answers it chooses.
// Of this project, it may import ism/api and internal/outbound/module.
package moduletest

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/ism/api"
)

// A Received is an event as it arrived. Event is zero unless that was JSON.
type Received struct {
	module.Event
	Body      []byte
	Signature string
}

// A Module takes every notice, and answers every question with no objects until told otherwise.
type Module struct {
	URL string

	t       testing.TB
	notices chan Received

	mu      sync.Mutex
	answers map[string][]api.Fields
	instead http.HandlerFunc
	last    map[string]Received
}

// New starts a module, which stops with the test.
func New(t testing.TB) *Module {
	m := &Module{t: t, notices: make(chan Received, 10_000), answers: map[string][]api.Fields{}, last: map[string]Received{}}
	server := httptest.NewServer(http.HandlerFunc(m.serve))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	m.URL = server.URL
	return m
}

func (m *Module) serve(w http.ResponseWriter, r *http.Request) {
	got := Received{Signature: r.Header.Get(module.SignatureHeader)}
	got.Body, _ = io.ReadAll(r.Body)
	_ = json.Unmarshal(got.Body, &got.Event)
	m.mu.Lock()
	objects, instead := m.answers[got.Name], m.instead
	m.last[got.Name] = got
	m.mu.Unlock()
	if instead != nil {
		instead(w, r)
		return
	}
	if module.TypeOf(got.Name) == module.TypeNotice {
		m.notices <- got
	}
	_ = json.NewEncoder(w).Encode(map[string][]api.Fields{"objects": objects})
}

// Answer sets the answer to an event.
func (m *Module) Answer(event string, objects ...api.Fields) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.answers[event] = objects
}

// Offer answers getAccessList with the functions of these IDs.
func (m *Module) Offer(ids ...string) {
	var objects []api.Fields
	for _, id := range ids {
		objects = append(objects, api.Fields{"ID": id})
	}
	m.Answer(module.GetAccessList, objects...)
}

// Instead makes h serve every event. Nil restores the normal answers.
func (m *Module) Instead(h http.HandlerFunc) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.instead = h
}

// Fail is a handler for a module that is broken.
func Fail(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) }

// Hang is a handler for a module that never answers.
func Hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// Last returns the newest event of a name, taken or not.
func (m *Module) Last(event string) Received {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.last[event]
}

// Next waits for the next notice that the module takes.
func (m *Module) Next() (got Received) {
	m.t.Helper()
	select {
	case got = <-m.notices:
	case <-time.After(time.Minute):
		m.t.Fatal("no notice reached the module")
	}
	return got
}

// Unread counts the notices that Next has not returned.
func (m *Module) Unread() int { return len(m.notices) }
