package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/icp/icp/internal/policy/acl"
	icpserver "github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const aclPolicy = `
[apps.files]
command = ["/bin/true"]
[roles.role0]
[roles.role1]
[roles.role2]
[roles.role3]
[users.reader]
roles = ["role0", "role1", "role2", "role3"]
grants = ["files"]
`

func objectName(i int) string { return fmt.Sprintf("drawings/unit%d/sheet%d.dwg", i%100, i) }

// BenchmarkAccessCheck asks about 10,000 objects in one call, picked at random
// from those that have an entry of their own. Every entry is of one of the
// user's four roles, so none can be skipped. With denials, the call also
// commits an audit record.
//
// On PostgreSQL another node writes before each call, which empties the store's
// cache. "first" is a new process's first question, with nothing cached at all,
// and "https" goes through a server.
func BenchmarkAccessCheck(b *testing.B) {
	for _, engine := range []string{"bbolt", "postgres"} {
		b.Run(engine, func(b *testing.B) {
			if engine == "postgres" {
				b.Setenv(planttest.DatabaseVariable, testenv.Postgres(b).URL())
			}
			for _, entries := range []int{10_000, 100_000} {
				b.Run(fmt.Sprint("entries=", entries), func(b *testing.B) { benchmarkAccess(b, entries) })
			}
		})
	}
}

func benchmarkAccess(b *testing.B, entries int) {
	p := planttest.New(b, aclPolicy)
	byRole := make([][]string, 4)
	for i := range entries {
		byRole[i%4] = append(byRole[i%4], objectName(i))
	}
	for role, resources := range byRole {
		for part := range slices.Chunk(resources, acl.MaxSet) {
			target := api.ACLTarget{App: "files", Resources: part, Holder: api.Holder{Role: roleName(role)}}
			req := api.ACLSetRequest{ACLTarget: target, Allow: []string{"read", "write"}}
			if role == 0 {
				req.Allow, req.Deny = req.Allow[:1], req.Allow[1:]
			}
			planttest.Do(b, p.Admin, api.ACLSet, req)
		}
	}
	var asked []string
	unwritable := 0
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(entries)[:10_000] {
		asked = append(asked, objectName(i))
		if i%4 == 0 {
			unwritable++
		}
	}
	token := planttest.Do(b, p.SignIn("reader"), api.LaunchStart, api.LaunchRequest{Path: "files"}).Token
	warm, node := p.Open().Local(), p.Open()
	for _, c := range []struct {
		name, action string
		conn         api.Conn
		denied       int
	}{
		{"allowed", "read", warm, 0},
		{"first", "read", nil, 0},
		{"denials", "write", warm, unwritable},
		{"https", "read", planttest.Serve(b, p.Open(), icpserver.Options{}).Client(b), 0},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				if p.Options.Database != "" {
					p.Set("files", "noise", "x", "")
				}
				if c.name == "first" {
					_ = node.Close()
					node = p.Open()
					c.conn = node.Local()
					planttest.Do(b, api.Client{Conn: c.conn}, api.IdentityKeys, api.None{}) // it connects
				}
				b.StartTimer()
				reply := planttest.Do(b, api.Client{Conn: c.conn, Token: token}, api.AskAccess, api.AccessRequest{Action: c.action, Resources: asked})
				if len(reply.Denied) != c.denied {
					b.Fatalf("%d were denied, want %d", len(reply.Denied), c.denied)
				}
			}
		})
	}
}
