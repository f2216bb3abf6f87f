// Package syslog delivers audit records as RFC 5424 messages over TCP or TLS.
// Of this project, it may import ism/api and internal/text.
package syslog

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/hosturl"
	"github.com/icp/icp/ism/api"
)

// A Receiver is where messages go.
type Receiver struct {
	address string
	secure  bool
	ca      string
}

// NewReceiver reads an address such as tls://siem.example:6514. CA is a
// certificate in PEM, the name of a file that holds one, or empty for the system's.
func NewReceiver(address, ca string) (Receiver, error) {
	u, ok := hosturl.Parse(strings.TrimSpace(address), "tcp", "tls")
	if !ok || u.User != nil || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "" {
		return Receiver{}, fmt.Errorf("%.100q is not an address such as tls://siem.example:6514 or tcp://siem.example:514", address)
	}
	r, port := Receiver{secure: u.Scheme == "tls", ca: strings.TrimSpace(ca)}, "514"
	if r.secure {
		port = "6514"
	}
	port = cmp.Or(u.Port(), port)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return Receiver{}, fmt.Errorf("the port %.20s is not from 1 to 65535", port)
	}
	r.address = net.JoinHostPort(u.Hostname(), port)
	return r, nil
}

// A Framing says how a receiver finds the end of a message.
type Framing string

// The framings of RFC 6587. RFC 5425 knows only the first.
const (
	ByLength Framing = "length"
	ByLine   Framing = "line"
)

// A message has at most 64 KiB. A longer line is cut into pieces, which may double in size as JSON texts.
const (
	longestLine  = 63 << 10
	longestPiece = 30 << 10
)

// Append adds a record to a batch. The message is the record's line, so the receiver can verify the chain.
func Append(batch []byte, framing Framing, host string, r *api.Record, line []byte) []byte {
	const facility, informational, warning = 13, 6, 4 // 13 is "log audit"
	severity := informational
	if r.Outcome != api.OutcomeOK {
		severity = warning
	}
	header := fmt.Sprintf(`<%d>1 %s %s icp - %s [meta sequenceId="%d"] `, 8*facility+severity,
		r.Time.UTC().Format("2006-01-02T15:04:05.000Z"), word(host, 255), word(r.Event, 32), (r.Seq-1)%(1<<31-1)+1)
	for _, message := range messages(r.Seq, line) {
		if framing == ByLine {
			batch = fmt.Appendf(batch, "%s%s\n", header, message)
		} else {
			batch = fmt.Appendf(batch, "%d %s%s", len(header)+len(message), header, message)
		}
	}
	return batch
}

func messages(seq uint64, line []byte) (all [][]byte) {
	if len(line) <= longestLine {
		return [][]byte{line}
	}
	for len(line) > 0 {
		end := min(len(line), longestPiece)
		for end < len(line) && !utf8.RuneStart(line[end]) {
			end--
		}
		all, line = append(all, line[:end]), line[end:]
	}
	for i, piece := range all {
		text, _ := json.Marshal(string(piece)) // a text always encodes
		all[i] = fmt.Appendf(nil, `{"seq":%d,"piece":%d,"pieces":%d,"text":%s}`, seq, i+1, len(all), text)
	}
	return all
}

// word returns text as a header field, which is printable ASCII and never empty.
func word(text string, limit int) string {
	text = strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return '_'
		}
		return r
	}, text)
	return cmp.Or(text[:min(len(text), limit)], "-")
}

const (
	// Timeout limits one Send.
	Timeout = 30 * time.Second
	// rejectWait is how long a receiver has to hang up on a batch that it will not take.
	rejectWait = 100 * time.Millisecond
)

// Send returns nil once the receiver has read the whole batch.
//
// Syslog has no acknowledgement, and a write succeeds even if nobody will read
// it. So each batch has a connection of its own, and counts as read only if
// the receiver keeps its end open until we close ours, and then closes it too.
func (r Receiver) Send(ctx context.Context, batch []byte) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", r.address)
	if err != nil {
		return err
	}
	defer raw.Close()
	defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
	err = r.deliver(raw.(*net.TCPConn), batch)
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("%s did not take the records and hang up in time: %w", r.address, ctx.Err())
	}
	return err
}

func (r Receiver) deliver(raw *net.TCPConn, batch []byte) error {
	var conn interface {
		net.Conn
		CloseWrite() error
	} = raw
	if r.secure {
		roots, err := r.roots()
		if err != nil {
			return err
		}
		host, _, _ := net.SplitHostPort(r.address)
		conn = tls.Client(raw, &tls.Config{ServerName: host, RootCAs: roots, MinVersion: tls.VersionTLS12})
	}
	if _, err := conn.Write(batch); err != nil {
		return err
	}
	_ = conn.SetReadDeadline(time.Now().Add(rejectWait))
	switch _, err := conn.Read(make([]byte, 1)); {
	case err == nil:
		return fmt.Errorf("%s answers, which a syslog receiver does not; it may expect TLS", r.address)
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%s hung up early", r.address)
	case !errors.Is(err, os.ErrDeadlineExceeded):
		return err
	}
	_ = conn.SetReadDeadline(time.Time{})
	if err := conn.CloseWrite(); err != nil {
		return err
	}
	_ = raw.CloseWrite() // under TLS, the receiver may have gone already
	_, err := io.Copy(io.Discard, conn)
	return err
}

func (r Receiver) roots() (*x509.CertPool, error) {
	if r.ca == "" {
		return nil, nil
	}
	text := []byte(r.ca)
	if !strings.Contains(r.ca, "-----BEGIN") {
		var err error
		if text, err = os.ReadFile(r.ca); err != nil {
			return nil, fmt.Errorf("syslog_ca cannot be read: %w", err)
		}
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, errors.New("syslog_ca holds no certificate in PEM")
	}
	return pool, nil
}
