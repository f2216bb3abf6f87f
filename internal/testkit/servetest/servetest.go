// Package servetest runs `icp serve` as real processes on loopback, for tests
// and benchmarks.
// Of this project, it may import ism/api, internal/client, internal/wire and planttest.
package servetest

import (
	"bufio"
	"bytes"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// A Site is a home with a store, on which nodes can be started.
type Site struct {
	Dir, Home string
	// Admin is the token of the first user.
	Admin string

	t        testing.TB
	binary   string
	database string
	env      []string
}

// New sets up a site with the icp at binary, and applies appsTOML. The store is
// in the PostgreSQL at database, or in the home if that is empty.
func New(t testing.TB, binary, database, appsTOML string) *Site {
	t.Helper()
	return NewIn(t, t.TempDir(), binary, database, appsTOML)
}

// NewIn is New in a given folder.
func NewIn(t testing.TB, dir, binary, database, appsTOML string) *Site {
	t.Helper()
	s := &Site{t: t, binary: binary, Dir: dir, Home: filepath.Join(dir, "home")}
	s.env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "ICP_HOME=" + s.Home, "TERM=xterm-256color"}
	args := []string{"init", "--admin", planttest.AdminName, "--password-stdin", "--key-file", "master.key", "--recovery-file", "recovery.key"}
	if database != "" {
		u, err := url.Parse(database)
		s.check(err)
		password, _ := u.User.Password()
		u.User = url.User(u.User.Username())
		s.database, s.env = u.String(), append(s.env, "PGPASSWORD="+password)
		args = append(args, "--database", s.database)
	}
	s.Run(planttest.Password, args...)
	s.Admin = strings.TrimSpace(s.Run(planttest.Password, "login", planttest.AdminName, "--password-stdin", "--print-token"))
	s.env = append(s.env, "ICP_TOKEN="+s.Admin)
	s.check(os.WriteFile(filepath.Join(dir, "apps.toml"), []byte(appsTOML), 0o600))
	s.Run("", "apply", "apps.toml")
	return s
}

func (s *Site) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Command returns an icp command on the site's home, as Admin.
func (s *Site) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.binary, args...)
	cmd.Dir, cmd.Env = s.Dir, slices.Clip(s.env)
	return cmd
}

// Run returns the output of such a command, or fails the test.
func (s *Site) Run(input string, args ...string) string {
	s.t.Helper()
	cmd, said := s.Command(args...), new(bytes.Buffer)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), said
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("icp %s: %v\n%s", strings.Join(args, " "), err, said)
	}
	return string(out)
}

// CA returns the file that the site's first node writes for its clients.
func (s *Site) CA() string { return filepath.Join(s.Home, "ca.pem") }

// Connect returns a client of the given nodes.
func (s *Site) Connect(o client.Options, nodes ...*Node) api.Conn {
	s.t.Helper()
	authorities, err := wire.ReadAuthorities(s.CA())
	s.check(err)
	o.TLS = client.Trusting(authorities...)
	var addresses []wire.Address
	for _, n := range nodes {
		addresses = append(addresses, n.Address)
	}
	c := client.New(addresses, o)
	s.t.Cleanup(c.Close)
	return c
}

// A Node is one `icp serve`. It is killed when the test ends.
type Node struct {
	Address wire.Address
	Process *os.Process

	site  *Site
	args  []string
	ended chan struct{}
	err   error // of the process, once ended

	mu  sync.Mutex
	log strings.Builder
}

// Start starts a node on the site's home and a free port, and waits until it listens.
func (s *Site) Start(args ...string) *Node {
	s.t.Helper()
	n := &Node{site: s, args: args, Address: wire.Address{Host: "127.0.0.1:0"}}
	if runtime.GOOS == "linux" {
		n.Address.Host = "127.0.0.2:0" // where no outgoing connection can take the port during a restart
	}
	n.Start()
	s.t.Cleanup(n.Kill)
	return n
}

// Join starts one more node of the site's database, in a home of its own.
func (s *Site) Join() *Node {
	s.t.Helper()
	return s.Start("--home", s.t.TempDir(), "--database", s.database, "--key-file", "master.key")
}

// Start starts a node that has ended again, at its old address.
func (n *Node) Start() {
	n.site.t.Helper()
	cmd := n.site.Command(append([]string{"serve", "--listen", n.Address.Host}, n.args...)...)
	log, err := cmd.StderrPipe()
	n.site.check(err)
	n.site.check(cmd.Start())
	listening, ended := make(chan string, len(n.args)+1), make(chan struct{})
	n.Process, n.ended = cmd.Process, ended
	go func() {
		defer close(ended)
		for lines := bufio.NewScanner(log); lines.Scan(); {
			n.mu.Lock()
			n.log.WriteString(lines.Text() + "\n")
			n.mu.Unlock()
			var entry struct{ Msg, URL string }
			if json.Unmarshal(lines.Bytes(), &entry) == nil && entry.Msg == "listening" {
				listening <- entry.URL
			}
		}
		n.err = cmd.Wait()
	}()
	select {
	case address := <-listening:
		n.Address.Host = strings.TrimPrefix(address, "https://")
	case <-ended:
		n.site.t.Fatalf("icp serve: %v\n%s", n.err, n.Log())
	case <-time.After(time.Minute):
		n.Kill()
		n.site.t.Fatalf("icp serve does not listen:\n%s", n.Log())
	}
}

// Kill ends the node as a power cut would, and waits for that.
func (n *Node) Kill() {
	_ = n.Process.Kill() // it may have ended already
	<-n.ended
}

// Stop asks the node to stop, and fails the test unless it ends well.
func (n *Node) Stop() {
	n.site.t.Helper()
	n.site.check(n.Process.Signal(os.Interrupt))
	<-n.ended
	if n.err != nil {
		n.site.t.Fatalf("icp serve: %v\n%s", n.err, n.Log())
	}
}

// Log returns all that the node has logged, over all its starts.
func (n *Node) Log() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.String()
}
