package home_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// launching keeps four clients launching, and returns once each has begun.
// acknowledged returns the IDs of the launches so far.
func launching(t *testing.T, c api.Client) (acknowledged func() []string, stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var mu sync.Mutex
	var ids []string
	var begun, clients sync.WaitGroup
	for range 4 {
		begun.Add(1)
		begin := sync.OnceFunc(begun.Done)
		clients.Go(func() {
			defer begin()
			for ctx.Err() == nil {
				l, err := api.LaunchStart.Call(t.Context(), c, api.LaunchRequest{Path: "logbook"})
				if err == nil {
					_, err = api.LaunchExit.Call(t.Context(), c, api.ExitRequest{Launch: l.Token})
				}
				if err != nil {
					t.Errorf("a launch failed: %v", err)
					return
				}
				mu.Lock()
				ids = append(ids, l.ID)
				mu.Unlock()
				begin()
			}
		})
	}
	begun.Wait()
	return func() []string {
			mu.Lock()
			defer mu.Unlock()
			return ids
		}, func() {
			cancel()
			clients.Wait()
		}
}

func trail(t *testing.T, c api.Client) (all []api.Record) {
	for q := (api.AuditQuery{Page: api.Page{Limit: 5000}}); ; {
		list := planttest.Do(t, c, api.AuditList, q)
		all, q.Cursor = append(all, list.Items...), list.Next
		if list.Next == "" {
			return all
		}
	}
}

func TestABackupTakenUnderLoadRestoresWholeOnTheOtherEngine(t *testing.T) {
	for _, direction := range []string{"bbolt to PostgreSQL", "PostgreSQL to bbolt"} {
		t.Run(direction, func(t *testing.T) {
			from, to := "", newDatabase(t)
			if strings.HasSuffix(direction, "bbolt") {
				from, to = to, from
			}
			p := newPlant(t, from, 500)
			admin := p.signIn()
			acknowledged, stop := launching(t, admin)
			before := acknowledged()
			out, err := p.command("backup", "busy.backup", "--json").Output()
			stop()
			check(t, err)
			var saved api.SavedBackup
			check(t, json.Unmarshal(out, &saved))

			m := newMachine(t)
			m.icp(0, "restore", saved.File, "--recovery-file", p.recovery, "--key-file", "new.key", "--database", to)
			m.examine()
			restored := m.signIn()
			original, copied := trail(t, admin)[:saved.Seq], trail(t, restored)
			running := map[string]int{}
			for i, r := range copied {
				if i < len(original) && r.Hash != original[i].Hash {
					t.Fatalf("record %d differs", r.Seq)
				}
				if r.Event == "launch" || r.Event == "exit" {
					running[r.Launch]++
				}
			}
			// The restore closes the launches that its table has, so one that the trail
			// lacks, or the other way round, would show a snapshot of two moments.
			for id, records := range running {
				if records != 2 {
					t.Errorf("launch %s has %d records", id, records)
				}
			}
			for _, id := range before {
				if running[id] == 0 {
					t.Errorf("launch %s was acknowledged before the backup, and is not in it", id)
				}
			}
			planttest.Do(t, restored, api.UserGet, api.Named{Name: "operator499"})
			planttest.Do(t, restored, api.LaunchStart, api.LaunchRequest{Path: "logbook"})
		})
	}
}

func TestAHomeMovesToPostgreSQLAndAnotherJoinsIt(t *testing.T) {
	database := newDatabase(t)
	p := newPlant(t, "", 0)
	p.icp(0, "backup", "move.backup")
	move := []string{"restore", p.path("move.backup"), "--recovery-file", p.recovery, "--database", database}
	p.icp(2, move...)
	p.icp(0, append(move, "--replace")...)
	if _, err := os.Stat(p.path("home/icp.db")); err == nil {
		t.Error("the old file is still in its place")
	}

	if out := newPlant(t, "", 0).icp(2, append(move, "--replace")...); !strings.Contains(out, "holds a store already") {
		t.Errorf("another plant's move to that database: %s", out)
	}
	node := newMachine(t)
	if out := node.icp(2, append(move, "--key-file", "own.key")...); !strings.Contains(out, "--replace") {
		t.Errorf("over the database's store: %s", out)
	}
	node.icp(2, "init", "--admin", "admin", "--password-stdin", "--key-file", "own.key", "--database", database)
	h, err := home.At(node.path("home"))
	check(t, err)
	if err := h.Join(t.Context(), database, p.recovery); !api.Is(err, api.Unavailable) || h.IsSetUp() {
		t.Errorf("joining with another key: %v", err)
	}
	check(t, h.Join(t.Context(), database, p.path("master.key")))
	planttest.Do(t, api.Client{Conn: node.open().Local(), Token: p.signIn().Token}, api.Whoami, api.None{})
}

func TestAPasswordInTheDatabaseURLIsRefusedAndNotRepeated(t *testing.T) {
	for _, database := range []string{
		"postgres://plant:hunter2@127.0.0.1:1/plant", "postgresql://plant:hunter2/?#@@127.0.0.1:1/plant", "postgres://:hunter2@/plant",
		"postgres://127.0.0.1:1/plant?sslmode=disable&password=hunter2", "postgres://127.0.0.1:1/plant?p%61ssword=hunter2",
		"postgres://127.0.0.1:1/plant?sslpassword=hunter2", "host=127.0.0.1 port=1 password=hunter2",
	} {
		m := newMachine(t)
		out := m.icp(2, "init", "--admin", "admin", "--password-stdin", "--key-file", "master.key", "--database", database)
		if files, _ := os.ReadDir(m.dir); strings.Contains(out, "hunter2") || len(files) > 0 {
			t.Errorf("%s: it left %v and said %s", database, files, out)
		}
	}
}

const kills = 12

func TestAKilledRestoreLeavesTheOldStoreOrTheNew(t *testing.T) {
	testenv.Lengthy(t)
	onEachEngine(t, func(t *testing.T, database string) {
		p := newPlant(t, database, 1000)
		p.icp(0, "backup", "first.backup")
		var k killer
		var restored api.Snapshot
		for round := 0; k.killed < kills || k.inStore == 0; round++ {
			// Every round changes the master key as well. A refusal makes the old state differ from any restored one.
			s := p.open()
			for range 3 {
				planttest.Refused(t, api.Client{Conn: s.Local()}, api.Whoami, api.None{}, api.NotSignedIn)
			}
			check(t, s.Close())
			old := p.examine()
			k.run(p.machine, "restore", "first.backup", "--recovery-file", p.recovery, "--replace", "--key-file", fmt.Sprint(round, ".key"))
			now := p.examine()
			if round == 0 {
				restored = now
			}
			if now.Hash != old.Hash && (now.Seq != restored.Seq || now.Records != restored.Records) {
				t.Fatalf("round %d left %+v, neither %+v nor like %+v", round, now, old, restored)
			}
		}
	})
}

func TestAKilledFirstRestoreLeavesAStoreOrAHomeToTryAgain(t *testing.T) {
	testenv.Lengthy(t)
	p := newPlant(t, "", 300)
	p.icp(0, "backup", "first.backup")
	restore := []string{"restore", p.path("first.backup"), "--recovery-file", p.recovery, "--key-file", "new.key"}
	for k := (killer{}); k.killed < kills || k.inStore == 0; {
		m := newMachine(t)
		k.run(m, restore...)
		h, err := home.At(m.path("home"))
		check(t, err)
		if !h.IsSetUp() {
			m.icp(0, restore...)
		}
		m.examine()
	}
}

func TestAKilledRotationLosesNothingAndIsResumed(t *testing.T) {
	testenv.Lengthy(t)
	onEachEngine(t, func(t *testing.T, database string) {
		p := newPlant(t, database, 3000)
		admin, records := p.signIn(), p.examine().Records
		var k killer
		for interrupted := 0; k.killed < kills || interrupted == 0; {
			k.run(p.machine, "key", "rotate")
			if now := p.examine().Records; now < records {
				t.Fatalf("%d records are left of %d", now, records)
			}
			if planttest.Do(t, admin, api.Upkeep, api.UpkeepRequest{}).Rotating {
				interrupted++
			}
		}
		p.icp(0, "key", "rotate")
		p.examine()
		if planttest.Do(t, admin, api.Upkeep, api.UpkeepRequest{}).Rotating {
			t.Error("an old key is left")
		}
	})
}

func TestAKilledChangeOfMasterKeyLeavesAHomeThatOpens(t *testing.T) {
	testenv.Lengthy(t)
	p := newPlant(t, "", 0)
	var recovering, replacing killer
	for round := 0; recovering.killed < kills || replacing.killed < kills; round++ {
		recovering.run(p.machine, "key", "recover", "--recovery-file", p.recovery, "--key-file", fmt.Sprint(round, "a.key"))
		p.examine()
		replacing.run(p.machine, "key", "replace", "--key-file", fmt.Sprint(round, "b.key"))
		p.examine()
	}
}

// The moment between the store's commit and the home's is too short to hit by chance.
func TestAHomeFollowsItsStoreToANewKeyOnlyOnceTheStoreHasIt(t *testing.T) {
	p := newPlant(t, "", 0)
	read := func(name string) []byte {
		data, err := os.ReadFile(p.path(name))
		check(t, err)
		return data
	}
	oldHome, oldStore := read("home/home.json"), read("home/icp.db")
	p.icp(0, "key", "recover", "--recovery-file", p.recovery, "--key-file", "new.key")
	key, err := home.ReadKey(p.path("new.key"))
	check(t, err)
	next := fmt.Appendf(nil, `{"settings": %s, "key_id": %q}`, read("home/home.json"), key.ID())
	for _, store := range [][]byte{read("home/icp.db"), oldStore} {
		for name, data := range map[string][]byte{"home.json": oldHome, "home.next.json": next, "icp.db": store} {
			check(t, os.WriteFile(p.path("home/"+name), data, 0o600))
		}
		p.examine()
	}
}
