package serve

import (
	"net"
	"os"
)

// notifySystemd reports a state as sd_notify(3) does, if systemd started this
// process. `systemctl start` then returns only once the server answers, and
// fails if it never does.
func notifySystemd(state string) error {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write([]byte(state))
	return err
}
