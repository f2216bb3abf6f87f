//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"filippo.io/age"
	"go.etcd.io/bbolt"

	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/vault"
)

const (
	secrets     = 20
	runRounds   = 300
	sopsVersion = "v3.13.3"
)

// BenchmarkRun starts /bin/true in each way in turn, and reports the medians.
// The floor is a bare start between two durable writes.
func BenchmarkRun(b *testing.B) {
	small, large := launchingHome(b, size{10, 2}, 0), launchingHome(b, sizes[len(sizes)-1], 1_000_000)
	start := func(command func() *exec.Cmd) func() {
		return func() {
			if cmd := command(); cmd.Run() != nil {
				b.Fatalf("%s failed", cmd)
			}
		}
	}
	bare, write := start(func() *exec.Cmd { return exec.Command("/bin/true") }), durableWrite(b)
	ways := map[string]func(){
		"icp":     start(func() *exec.Cmd { return small.command("run", "tool") }),
		"large":   start(func() *exec.Cmd { return large.command("run", "tool") }),
		"version": start(func() *exec.Cmd { return small.command("version") }),
		"sops":    start(sopsExecEnv(b)),
		"bare":    bare,
		"floor":   func() { write(); bare(); write() },
	}
	if sudo := func() *exec.Cmd { return exec.Command("sudo", "-n", "/bin/true") }; sudo().Run() == nil {
		ways["sudo"] = start(sudo)
	} else {
		b.Log("sudo is left out: it is not installed, or wants a password")
	}
	times := map[string][]float64{}
	for range runRounds {
		for name, way := range ways { // in a new order each round
			times[name] = append(times[name], milliseconds(way))
		}
	}
	for name, all := range times {
		b.ReportMetric(median(all), name+"-ms")
	}
	b.ReportMetric(0, "ns/op")
}

// launchingHome is a plant in which user1 is signed in, and may launch "tool".
func launchingHome(b *testing.B, s size, records int) *home {
	h := newHome(b)
	h.apply(b, string(appsfile.Format(s.policy())))
	h.addTool(b, "/bin/true")
	if records > 0 {
		key, err := vault.ParseKey(string(must(os.ReadFile(h.keyFile()))(b)))
		check(b, err)
		lengthenTrail(b, filepath.Join(h.dir, "icp.db"), key, time.Now(), records)
	}
	h.signIn(b, userName(1))
	return h
}

// addTool gives user1 a password, and a program whose environment has the secrets.
func (h *home) addTool(b *testing.B, command ...string) {
	policy := fmt.Sprintf("[users.user1]\ngrants = ['tool']\n[apps.tool]\ntitle = 'The tool'\ncommand = ['%s']\n", strings.Join(command, "', '"))
	for i := range secrets {
		policy += fmt.Sprintf("env.SECRET%d = '{{secret:s%[1]d}}'\n", i)
	}
	h.apply(b, policy)
	for i := range secrets {
		h.feed(b, fmt.Sprint("the secret value ", i), "config", "set", "tool", fmt.Sprint("s", i))
	}
	h.feed(b, planttest.Password, "user", "passwd", userName(1), "--password-stdin", "--permanent")
}

// sopsExecEnv builds sops, and gives it the same secrets under an age key.
func sopsExecEnv(b *testing.B) func() *exec.Cmd {
	tools := filepath.Join(must(os.UserCacheDir())(b), "icp-bench", "sops-"+sopsVersion)
	sops, dir := filepath.Join(tools, "sops"), b.TempDir()
	if _, err := os.Stat(sops); err != nil {
		install := exec.Command("go", "install", "github.com/getsops/sops/v3/cmd/sops@"+sopsVersion)
		install.Env = append(os.Environ(), "GOBIN="+tools, "CGO_ENABLED=0") // as both are released
		run(b, install)
	}
	key, plain := must(age.GenerateX25519Identity())(b), ""
	for i := range secrets {
		plain += fmt.Sprintf("SECRET%d=the secret value %[1]d\n", i)
	}
	file, keyFile := filepath.Join(dir, "secrets.env"), filepath.Join(dir, "key")
	check(b, os.WriteFile(file, []byte(plain), 0o600))
	check(b, os.WriteFile(keyFile, []byte(key.String()), 0o600))
	run(b, exec.Command(sops, "encrypt", "--in-place", "--age", key.Recipient().String(), file))
	return func() *exec.Cmd {
		cmd := exec.Command(sops, "exec-env", file, "/bin/true")
		cmd.Env = append(os.Environ(), "SOPS_AGE_KEY_FILE="+keyFile)
		return cmd
	}
}

// durableWrite returns a job that opens a bbolt file, adds a record and closes it.
func durableWrite(b *testing.B) func() {
	path := filepath.Join(b.TempDir(), "bare.db")
	return func() {
		db := must(bbolt.Open(path, 0o600, nil))(b)
		check(b, db.Update(appendRecord))
		check(b, db.Close())
	}
}
