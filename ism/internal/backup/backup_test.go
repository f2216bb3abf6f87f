package backup_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/ism/internal/storetest"
	"github.com/icp/icp/vault"
)

const historian = `
[apps.historian]
title = "Process Historian"
command = ["true"]
env = { DB_PASSWORD = "{{secret:db_password}}" }
[roles.shift_lead]
grants = ["historian/*"]
[users.turbine_operator]
roles = ["shift_lead"]
`

func newHistorian(t *testing.T) *planttest.Plant {
	t.Parallel()
	p := planttest.New(t, historian)
	p.Set("historian", "db_password", "swordfish", "")
	return p
}

func runDownload[R any](t *testing.T, c api.Client, op api.Op[api.None, api.Download[R]], w io.Writer) (R, error) {
	t.Helper()
	return planttest.Do(t, c, op, api.None{}).Copy(t.Context(), c, w, nil)
}

func auditKey(seq byte) string { return "a/\x00\x00\x00\x00\x00\x00\x00" + string(rune(seq)) }

func TestACopiedStoreOrBackupRevealsNoNameOrSecret(t *testing.T) {
	planttest.BoltOnly(t)
	p := newHistorian(t)
	operator := p.SignIn("turbine_operator")
	planttest.Do(t, operator, api.LaunchStart, api.LaunchRequest{Path: "historian"})
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "stranger", Password: "a guess"}, api.NotSignedIn)
	backup, _ := p.Backup()
	file, err := os.ReadFile(p.Options.File)
	if err != nil {
		t.Fatal(err)
	}
	for _, word := range []string{
		"historian", "Historian", "shift_lead", "turbine_operator", "db_password", "swordfish", "c3dvcmRmaXNo", "stranger", "argon2",
		"admin", "launch", operator.Token[:14], string(p.Options.Key[:]), string(p.Recovery[:]),
	} {
		if bytes.Contains(file, []byte(word)) || bytes.Contains(backup, []byte(word)) {
			t.Errorf("%q can be read", word)
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	p := newHistorian(t)
	storetest.Raw(t, p, func(tx store.Tx, _ *vault.Vault, _ map[string][]byte) error { return tx.Put("format", []byte("99")) })
	_, examined := p.Open().Examine(t.Context())
	for _, err := range []error{
		planttest.Refused(t, p.Admin, api.Whoami, api.None{}, api.Unavailable),
		planttest.Refused(t, p.Admin, api.Logout, api.None{}, api.Unavailable),
		examined, ism.Recover(t.Context(), p.Options, p.Recovery, nil),
	} {
		if !strings.Contains(fmt.Sprint(err), "format 99") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAnAlteredStoreIsNeitherPassedNorBackedUp(t *testing.T) {
	t.Parallel()
	type alteration = func(tx store.Tx, v *vault.Vault, all map[string][]byte) error
	for name, alter := range map[string]alteration{
		"an edited record": func(tx store.Tx, _ *vault.Vault, all map[string][]byte) error {
			all[auditKey(2)][40] ^= 1
			return tx.Put(auditKey(2), all[auditKey(2)])
		},
		"swapped records": func(tx store.Tx, _ *vault.Vault, all map[string][]byte) error {
			return errors.Join(tx.Put(auditKey(1), all[auditKey(2)]), tx.Put(auditKey(2), all[auditKey(1)]))
		},
		"a removed record": func(tx store.Tx, _ *vault.Vault, _ map[string][]byte) error { return tx.Delete(auditKey(2)) },
		"a record rewritten with the key": func(tx store.Tx, v *vault.Vault, all map[string][]byte) error {
			line, err := v.Unseal(auditKey(2), all[auditKey(2)])
			return errors.Join(err, tx.Put(auditKey(2), v.Seal(auditKey(2), bytes.Replace(line, []byte("admin"), []byte("other"), 1))))
		},
		"a stray record": func(tx store.Tx, _ *vault.Vault, _ map[string][]byte) error { return tx.Put("u/x", []byte("{}")) },
	} {
		t.Run(name, func(t *testing.T) {
			p := newHistorian(t)
			storetest.Raw(t, p, alter)
			_, examined := p.Open().Examine(t.Context())
			_, backedUp := runDownload(t, p.Admin, api.Backup, io.Discard)
			if !api.Is(examined, api.Damaged) || !api.Is(backedUp, api.Damaged) {
				t.Errorf("examining: %v; backing up: %v", examined, backedUp)
			}
		})
	}
}

func TestARestoreBringsBackEveryRecordAndNoToken(t *testing.T) {
	p := newHistorian(t)
	operator := p.SignIn("turbine_operator")
	launch := planttest.Do(t, operator, api.LaunchStart, api.LaunchRequest{Path: "historian"})
	reveal := api.Call{Op: api.ConfigGet.Name, Token: p.Admin.Token, ID: "once", Body: []byte(`{"app":"historian","name":"db_password"}`)}
	if _, err := p.Conn.Call(t.Context(), reveal); err != nil {
		t.Fatal(err)
	}
	storetest.Raw(t, p, func(tx store.Tx, v *vault.Vault, _ map[string][]byte) error {
		return errors.Join(tx.Put("zz/later table", v.Seal("zz/later table", []byte("kept"))), tx.Put("zz/later index", []byte{1}))
	})
	backup, taken := p.Backup()
	p.Apply("[users.latecomer]")
	lateID := planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "latecomer"}).ID

	if err := p.Restore(backup); err != nil {
		t.Fatal(err)
	}
	planttest.Refused(t, operator, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	planttest.Refused(t, operator, api.LaunchExit, api.ExitRequest{Launch: launch.Token}, api.NotSignedIn)
	if reply, err := p.Conn.Call(t.Context(), reveal); !api.Is(err, api.NotSignedIn) {
		t.Errorf("a call from before was answered again: %s, %v", reply, err)
	}
	p.Admin = p.Login(api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password})
	if r := p.Last("restore"); r.Seq != taken.Seq+1 || planttest.Detail(t, r)["os_account"] == nil {
		t.Errorf("the restore of %d records is recorded as %+v", taken.Seq, r)
	}
	launch = planttest.Do(t, p.SignIn("turbine_operator"), api.LaunchStart, api.LaunchRequest{Path: "historian"})
	if string(launch.Values[0].Data) != "swordfish" {
		t.Errorf("the launch got %q", launch.Values[0].Data)
	}
	planttest.Refused(t, p.Admin, api.UserGet, api.Named{Name: "latecomer"}, api.NotFound)
	p.Apply("[users.newcomer]")
	if planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "newcomer"}).ID == lateID {
		t.Error("an ID was given out twice")
	}
	storetest.Raw(t, p, func(_ store.Tx, v *vault.Vault, all map[string][]byte) error {
		if plain, _ := v.Unseal("zz/later table", all["zz/later table"]); string(plain) != "kept" || all["zz/later index"] == nil {
			return errors.New("a table that the backup knows nothing of was lost")
		}
		return nil
	})
}

func TestATrailThatWasArchivedIsBackedUpFromItsAnchor(t *testing.T) {
	p := newHistorian(t)
	p.Advance(time.Minute)
	_, file := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditArchive, api.AuditArchiveRequest{Before: "tomorrow"}))
	var leftOver []byte
	storetest.Tamper(t, p, func(x storetest.Tampering) { leftOver = x.Get(storetest.RecordKey(2)) })
	planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditPrune, api.AuditPruneRequest{Signature: file.Signature}))
	storetest.Tamper(t, p, func(x storetest.Tampering) { x.Put(storetest.RecordKey(2), leftOver) }) // as if the pruning had been interrupted
	backup, _ := p.Backup()
	restored := p.Restore(backup)
	if _, err := p.Open().Examine(t.Context()); restored != nil || err != nil {
		t.Errorf("restoring: %v; examining: %v", restored, err)
	}
}

func TestADamagedBackupChangesNothing(t *testing.T) {
	p := newHistorian(t)
	backup, _ := p.Backup()
	for at := 0; at < len(backup); at += 1 + len(backup)/40 {
		flipped := slices.Clone(backup)
		flipped[at] ^= 4
		for _, damaged := range [][]byte{flipped, backup[:at], backup[:len(backup)-1], append(slices.Clip(backup), 0)} {
			if _, err := ism.VerifyBackup(t.Context(), bytes.NewReader(damaged), p.Recovery); !api.Is(err, api.Damaged) && !api.Is(err, api.Invalid) {
				t.Fatalf("damaged at %d: %v", at, err)
			}
		}
	}
	if err := p.Restore(backup[:len(backup)-1]); !api.Is(err, api.Damaged) {
		t.Errorf("got %v", err)
	}
	planttest.Do(t, p.Admin, api.Whoami, api.None{})
	if files, _ := filepath.Glob(filepath.Join(filepath.Dir(p.Options.File), "*.db.*")); len(files) > 0 {
		t.Errorf("it left %v", files)
	}
}

func TestARotationLeavesNoOldSealWhileOthersWork(t *testing.T) {
	p := newHistorian(t)
	var users strings.Builder
	for i := range 2500 {
		fmt.Fprintf(&users, "[users.operator%d]\n", i)
	}
	p.Apply(users.String())
	var before *vault.Vault
	storetest.Raw(t, p, func(_ store.Tx, v *vault.Vault, _ map[string][]byte) error {
		before = v
		return nil
	})

	// Two rotations at once, a backup, and launches in this process and in another.
	operator, other := p.SignIn("turbine_operator"), p.Open().Local()
	outcomes, jobs := make(chan error), 0
	var backup bytes.Buffer
	start := func(job func() error) {
		jobs++
		go func() { outcomes <- job() }()
	}
	for _, conn := range []api.Conn{p.Conn, other} {
		admin := api.Client{Conn: conn, Token: p.Admin.Token}
		rotation := planttest.Do(t, admin, api.KeyRotate, api.None{})
		start(func() error {
			_, err := rotation.Copy(t.Context(), admin, io.Discard, nil)
			return err
		})
	}
	download := planttest.Do(t, p.Admin, api.Backup, api.None{})
	start(func() error {
		_, err := download.Copy(t.Context(), p.Admin, &backup, nil)
		return err
	})
	for jobs > 0 {
		select {
		case err := <-outcomes:
			jobs--
			if err != nil {
				t.Error(err)
			}
		default:
			planttest.Do(t, operator, api.LaunchStart, api.LaunchRequest{Path: "historian"})
			planttest.Do(t, api.Client{Conn: other, Token: operator.Token}, api.LaunchStart, api.LaunchRequest{Path: "historian"})
		}
	}

	storetest.Raw(t, p, func(_ store.Tx, v *vault.Vault, all map[string][]byte) error {
		for key, value := range all {
			if _, err := before.Unseal(key, value); err == nil || v.Rotating() {
				return fmt.Errorf("the old data key is not retired: %q", key)
			}
		}
		return nil
	})
	_, examined := p.Open().Examine(t.Context())
	_, verified := ism.VerifyBackup(t.Context(), &backup, p.Recovery)
	if err := errors.Join(examined, verified); err != nil {
		t.Error(err)
	}
	if r := p.Last("key.retire"); r.User != planttest.AdminName {
		t.Errorf("the end is recorded as %+v", r)
	}
}

func TestARotationThatMeetsDamageKeepsTheOldKey(t *testing.T) {
	p := newHistorian(t)
	var intact []byte
	storetest.Raw(t, p, func(tx store.Tx, _ *vault.Vault, all map[string][]byte) error {
		intact = all[auditKey(2)]
		return tx.Put(auditKey(2), intact[:50])
	})
	if _, err := runDownload(t, p.Admin, api.KeyRotate, io.Discard); !api.Is(err, api.Damaged) {
		t.Fatalf("got %v", err)
	}
	if !planttest.Do(t, p.Admin, api.Upkeep, api.UpkeepRequest{}).Rotating {
		t.Error("the unfinished rotation is not reported")
	}
	storetest.Raw(t, p, func(tx store.Tx, _ *vault.Vault, _ map[string][]byte) error { return tx.Put(auditKey(2), intact) })
	if done, err := runDownload(t, p.Admin, api.KeyRotate, io.Discard); err != nil || !done.Resumed || done.Version != 2 {
		t.Errorf("once mended: %+v, %v", done, err)
	}
}
