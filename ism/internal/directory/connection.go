package directory

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

const (
	connectTime = 5 * time.Second // for each of reaching a server, securing the connection, and binding
	answerTime  = 20 * time.Second

	// Both are below the limits that servers usually put on one answer.
	pageSize  = 100
	batchSize = 50 // names in one filter

	maxEntries = 1_000_000 // in one search, so that a server cannot page on for ever
)

// A connection is a connection to one server, bound as the account that searches.
type connection struct {
	Client
	*ldap.Conn
	url, protection string
	close           func()
	trees           []string          // the server's naming contexts, once known
	groupBases      []string          // once known
	moved           map[string]string // from a DN of the set-up to where its entry is now
}

func (c Client) connect(ctx context.Context, url string) (_ *connection, err error) {
	to, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	roots, err := authorities(c.CA)
	if err != nil {
		return nil, err
	}
	raw, err := (&net.Dialer{Timeout: connectTime}).DialContext(ctx, "tcp", to.address)
	if err != nil {
		return nil, err
	}
	_ = raw.SetDeadline(time.Now().Add(connectTime)) // a TCP connection has deadlines
	stop := context.AfterFunc(ctx, func() { _ = raw.Close() })
	l := &connection{Client: c, url: url, protection: "in plain text on loopback"}
	l.close = func() {
		stop()
		_ = raw.Close()
		if l.Conn != nil {
			_ = l.Close()
		}
	}
	defer func() {
		if err != nil {
			l.close()
		}
	}()

	config, carrier := &tls.Config{ServerName: to.host, RootCAs: roots, MinVersion: tls.VersionTLS12}, raw
	if to.ldaps {
		secured := tls.Client(raw, config)
		if err := secured.HandshakeContext(ctx); err != nil {
			return nil, err
		}
		carrier, l.protection = secured, "over TLS"
	}
	l.Conn = ldap.NewConn(carrier, to.ldaps)
	l.SetTimeout(answerTime)
	l.Start()
	if !to.ldaps && !c.mayBePlain(raw.RemoteAddr()) {
		if err := l.StartTLS(config); err != nil {
			return nil, fmt.Errorf("StartTLS failed, so nothing was sent: %w", readableError(err))
		}
		l.protection = "over StartTLS"
	}
	bind := func() error {
		_ = raw.SetDeadline(time.Now().Add(connectTime)) // the guard may have made it wait
		return l.bindSearcher()
	}
	if c.Guard == nil || c.BindDN == "" {
		err = bind()
	} else {
		err = c.Guard(url, bind)
	}
	if err != nil {
		return nil, err
	}
	return l, raw.SetDeadline(time.Time{})
}

// mayBePlain goes by the address reached, whatever its name. Naming a ca asks for TLS even there.
func (c Client) mayBePlain(peer net.Addr) bool {
	tcp, ok := peer.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback() && c.CA == ""
}

func (l *connection) bindSearcher() error {
	switch {
	case l.BindDN == "":
		return l.UnauthenticatedBind("")
	case l.Password == "":
		return errors.New("no password is stored for bind_dn: run `icp config set icp directory_password`")
	}
	return bindRefusalOf(l.Bind(l.BindDN, l.Password))
}

// search visits every entry at or under base, a page at a time. It follows no
// referral, which would carry the password to a server that nobody chose.
func (l *connection) search(base, filter string, attributes []string, visit func(*ldap.Entry)) error {
	paging := ldap.NewControlPaging(pageSize)
	req := &ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes, Controls: []ldap.Control{paging}}
	for range maxEntries / pageSize {
		page, err := l.Search(req)
		if page != nil {
			for _, e := range page.Entries {
				visit(e)
			}
		}
		if err != nil {
			return err
		}
		next, _ := ldap.FindControl(page.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging)
		if next == nil || len(next.Cookie) == 0 {
			return nil
		}
		paging.SetCookie(next.Cookie)
	}
	return fmt.Errorf("it has more than %d entries for one search", maxEntries)
}

// searchAny visits once each entry that matches filter and any of terms. A base
// that is not there, or is hidden, has none.
func (l *connection) searchAny(base, filter string, terms, attributes []string, visit func(*ldap.Entry)) error {
	seen := map[string]bool{}
	for batch := range slices.Chunk(terms, batchSize) {
		err := l.search(base, "(&"+filter+"(|"+strings.Join(batch, "")+"))", attributes, func(e *ldap.Entry) {
			if !seen[e.DN] {
				seen[e.DN] = true
				visit(e)
			}
		})
		if err != nil && !isAbsent(err) {
			return err
		}
	}
	return nil
}

// first returns one entry that matches, or nil.
func (l *connection) first(base string, scope int, filter string, attributes ...string) (*ldap.Entry, error) {
	result, err := l.Search(&ldap.SearchRequest{BaseDN: base, Scope: scope, Filter: filter, Attributes: attributes, SizeLimit: 1})
	switch {
	case result != nil && len(result.Entries) > 0:
		return result.Entries[0], nil
	case isAbsent(err):
		return nil, nil
	}
	return nil, err
}

// noAttributes asks for entries' DNs alone.
const noAttributes = "1.1"

// equals is the one place where a value enters a filter.
func equals(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}

// isAbsent reports whether a search failed for a base that this server does not show.
func isAbsent(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral)
}

// isOverLimit reports whether a server found a search too large.
func isOverLimit(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded)
}
