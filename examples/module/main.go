// Module is an application's back end that keeps its own authorisation: a small
// finance system, which decides who reviews and who approves invoices. It needs
// only the standard library. See README.md for how to run it.
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"sync"
	"time"
)

type event struct {
	Type   string            `json:"type"`
	Name   string            `json:"name"`
	ID     int64             `json:"id"`
	Fields map[string]string `json:"fields"`
}

type object map[string]string

// books would be a database in a real module.
type books struct {
	mu         sync.Mutex
	lastNotice int64
	approvers  map[string]bool     // by user ID, which outlasts a rename
	log        map[string][]object // the same
}

func main() {
	listen := flag.String("listen", "127.0.0.1:8701", "the `address` to listen on")
	name := flag.String("app", "finance", "the application's `name` in icp")
	keys := flag.String("keys", "jwks.json", "the `file` of the ISM's published keys")
	flag.Parse()

	v, err := newVerifier(*name, *keys)
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("http://%s/events\n", listener.Addr())

	b := &books{approvers: map[string]bool{}, log: map[string][]object{}}
	http.HandleFunc("POST /events", func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err == nil {
			err = v.verify(r.Header.Get("X-Icp-Signature"), body)
		}
		var e event
		if err == nil {
			err = json.Unmarshal(body, &e)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(map[string][]object{"objects": b.answer(e)}) // a notice that goes unanswered comes again
	})
	log.Fatal((&http.Server{ReadHeaderTimeout: 10 * time.Second}).Serve(listener))
}

func (b *books) answer(e event) []object {
	b.mu.Lock()
	defer b.mu.Unlock()
	if e.Type == "UMNG" {
		if e.ID <= b.lastNotice {
			return nil // a retry of one that was taken
		}
		b.lastNotice = e.ID
	}
	user := e.Fields["UserID"]
	switch e.Name {
	case "getAccessList":
		menu := []object{{"ID": "invoices", "Title": "Review invoices"}}
		if b.approvers[user] {
			menu = append(menu, object{"ID": "approve", "Title": "Approve invoices"})
		}
		return menu
	case "ActionToTable", "ActionToFile":
		if e.Fields["Action"] != "read" && !b.approvers[user] {
			return []object{{"Allow": "false", "Reason": "only an approver changes the books"}}
		}
		b.log[user] = append(b.log[user], object{
			"Time": time.Now().Format(time.RFC3339Nano), "Action": e.Fields["Action"], "Object": e.Fields["Table"] + e.Fields["File"],
		})
		return []object{{"Allow": "true"}}
	case "getLog":
		return b.log[user]
	case "NewModuleAdmin":
		b.approvers[user] = true
	case "ChangeUserStatus":
		if e.Fields["Status"] == "removed" {
			delete(b.approvers, user)
		}
	case "yearEnd": // raised by another module
		return []object{{"Year": e.Fields["Year"], "Ready": "true"}}
	}
	return nil // an event that it does not know is taken all the same
}
