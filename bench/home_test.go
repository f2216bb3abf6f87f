package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
)

// scratch holds what the benchmarks of one run share.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "icp-bench"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// buildICP builds the product as it is released, unless ICP_BENCH_BINARY names one.
var buildICP = sync.OnceValues(func() (string, error) {
	if given := os.Getenv("ICP_BENCH_BINARY"); given != "" {
		return filepath.Abs(given)
	}
	path := filepath.Join(scratch, "icp")
	cmd := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", path, ".")
	cmd.Dir, cmd.Stderr, cmd.Env = "..", os.Stderr, append(os.Environ(), "CGO_ENABLED=0")
	return path, cmd.Run()
})

// A home is a store of the real binary's, with its administrator signed in.
type home struct{ binary, dir, token string }

func newHome(b *testing.B) *home {
	b.Helper()
	binary, err := buildICP()
	if err != nil {
		b.Fatal(err)
	}
	h := &home{binary: binary, dir: b.TempDir()}
	h.feed(b, planttest.Password, "init", "--admin", planttest.AdminName, "--password-stdin", "--key-file", h.keyFile())
	h.signIn(b, planttest.AdminName)
	return h
}

func (h *home) keyFile() string { return filepath.Join(h.dir, "key") }

func (h *home) signIn(b *testing.B, user string) {
	h.token = strings.TrimSpace(h.feed(b, planttest.Password, "login", user, "--password-stdin", "--print-token"))
}

func (h *home) apply(b *testing.B, policy string) {
	file := filepath.Join(b.TempDir(), "apps.toml")
	check(b, os.WriteFile(file, []byte(policy), 0o600))
	run(b, h.command("apply", file))
}

func (h *home) command(args ...string) *exec.Cmd {
	cmd := exec.Command(h.binary, args...)
	cmd.Env = append(os.Environ(), "ICP_HOME="+h.dir, "ICP_TOKEN="+h.token)
	return cmd
}

// feed runs a command on the given standard input.
func (h *home) feed(b *testing.B, stdin string, args ...string) string {
	b.Helper()
	cmd := h.command(args...)
	cmd.Stdin = strings.NewReader(stdin)
	return run(b, cmd)
}

// run returns a command's output, or fails the benchmark.
func run(b *testing.B, cmd *exec.Cmd) string {
	b.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		b.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return string(out)
}
