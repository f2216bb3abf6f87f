// Package keyring keeps short secrets in the operating system's keyring. Only
// a key or a token belongs there: Windows refuses more than 2,560 bytes.
// It imports nothing of this project.
package keyring

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/zalando/go-keyring"
)

const (
	service = "icp"
	// timeout leaves time to answer the keyring's own unlock dialogue.
	timeout = time.Minute
)

// ErrNotFound says that the keyring works and has no such entry.
var ErrNotFound = keyring.ErrNotFound

// Get returns the secret stored under name.
func Get(name string) (string, error) {
	return ask(func() (string, error) { return keyring.Get(service, name) })
}

// Set stores secret under name.
func Set(name, secret string) error {
	_, err := ask(func() (string, error) { return "", keyring.Set(service, name, secret) })
	return err
}

// Delete removes the secret stored under name.
func Delete(name string) error {
	_, err := ask(func() (string, error) { return "", keyring.Delete(service, name) })
	return err
}

// Check says why the keyring cannot be used, if it cannot.
func Check() error {
	if _, err := Get("probe"); !errors.Is(err, ErrNotFound) {
		return err
	}
	return nil
}

func ask(call func() (string, error)) (string, error) {
	if !hasSessionBus() {
		return "", errors.New("there is no OS keyring here (no desktop session)")
	}
	type answer struct {
		secret string
		err    error
	}
	done := make(chan answer, 1)
	go func() {
		secret, err := call()
		done <- answer{secret, err}
	}()
	select {
	case a := <-done:
		if a.err != nil && !errors.Is(a.err, ErrNotFound) {
			return "", fmt.Errorf("the OS keyring cannot be used: %w", a.err)
		}
		return a.secret, a.err
	case <-time.After(timeout):
		return "", errors.New("the OS keyring does not answer")
	}
}

// hasSessionBus keeps the D-Bus library from starting a bus of its own, which
// would have no keyring on it and would outlive us.
func hasSessionBus() bool {
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		return true
	}
	if address := os.Getenv("DBUS_SESSION_BUS_ADDRESS"); address != "" && address != "autolaunch:" {
		return true
	}
	_, err := os.Stat(fmt.Sprintf("/run/user/%d/bus", os.Getuid()))
	return err == nil
}
