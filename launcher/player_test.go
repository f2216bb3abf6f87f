package launcher_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/term"
)

// The tests launch their own executable. That process, the player, takes the steps that its arguments name.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "play" {
		if err := perform(os.Args[2:]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(99)
		}
		os.Exit(0)
	}
	os.Exit(m.Run())
}

func play(steps ...string) []string {
	self, _ := os.Executable()
	return append([]string{self, "play"}, steps...)
}

func perform(steps []string) (err error) {
	next := func() (word string) {
		word, steps = steps[0], steps[1:]
		return word
	}
	for len(steps) > 0 && err == nil {
		switch step := next(); step {
		case "say":
			fmt.Println(next())
		case "complain":
			fmt.Fprintln(os.Stderr, next())
		case "args":
			fmt.Printf("%q", steps)
			return nil
		case "getenv":
			fmt.Print(os.Getenv(next()))
		case "environ":
			fmt.Println(strings.Join(os.Environ(), "\n"))
		case "stdin":
			_, err = io.Copy(os.Stdout, os.Stdin)
		case "line":
			line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
			fmt.Printf("read %q\n", strings.TrimSpace(line))
		case "size":
			width, height, _ := term.GetSize(int(os.Stdout.Fd()))
			fmt.Printf("size %dx%d\n", width, height)
		case "cat":
			var data []byte
			data, err = os.ReadFile(next())
			os.Stdout.Write(data)
		case "write":
			err = os.WriteFile(next(), []byte(next()), 0o600)
		case "replace":
			path := next()
			if err = os.WriteFile(path+".new", []byte(next()), 0o600); err == nil {
				err = os.Rename(path+".new", path)
			}
		case "grow":
			path := next()
			size, _ := strconv.ParseInt(next(), 10, 64)
			err = os.Truncate(path, size)
		case "exit":
			status, _ := strconv.Atoi(next())
			os.Exit(status)
		case "deaf":
			signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		case "fork": // a child, as far away as it can get, takes the steps up to "end"
			var own []string
			for word := next(); word != "end"; word = next() {
				own = append(own, word)
			}
			child := exec.Command(play()[0], play(own...)[1:]...)
			detach(child)
			err = child.Start()
		case "launch":
			err = launchGranted(next())
		case "call": // waits until the test lets it go on
			var conn net.Conn
			if conn, err = net.Dial("tcp", next()); err == nil {
				calls = append(calls, conn)
				_, err = conn.Read(make([]byte, 1))
			}
		default:
			err = fmt.Errorf("no step %q", step)
		}
	}
	return err
}

// calls stay open until the player ends.
var calls []net.Conn

// waitTimeout bounds every wait. It is long enough for a machine under heavy load.
const waitTimeout = time.Minute

// A phone is a listener that tells a test when a player has reached its "call", and when it has died.
type phone struct {
	t        *testing.T
	listener *net.TCPListener
	number   string
}

func newPhone(t *testing.T) *phone {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return &phone{t, listener, listener.Addr().String()}
}

type caller struct {
	t    *testing.T
	conn net.Conn
}

func (p *phone) answer() caller {
	p.t.Helper()
	check(p.t, p.listener.SetDeadline(time.Now().Add(waitTimeout)))
	conn, err := p.listener.Accept()
	check(p.t, err)
	p.t.Cleanup(func() { conn.Close() })
	return caller{p.t, conn}
}

func (c caller) proceed() {
	c.t.Helper()
	_, err := c.conn.Write([]byte{0})
	check(c.t, err)
}

func (c caller) awaitDeath() {
	c.t.Helper()
	check(c.t, c.conn.SetDeadline(time.Now().Add(waitTimeout)))
	if _, err := c.conn.Read(make([]byte, 1)); os.IsTimeout(err) {
		c.t.Fatal("the process is still running")
	}
}
