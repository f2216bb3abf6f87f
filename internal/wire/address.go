package wire

import (
	"cmp"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/hosturl"
	"github.com/icp/icp/ism/api"
)

const socketScheme = "unix://"

// An Address is where a server is: it has a Host or a Socket.
type Address struct {
	Host   string // with its port
	Socket string // an absolute path
}

// String returns the URL that ParseAddresses reads back as a.
func (a Address) String() string {
	if a.Socket != "" {
		return socketScheme + a.Socket
	}
	return (&url.URL{Scheme: "https", Host: a.Host}).String()
}

// ParseAddresses reads https:// and unix:// URLs, separated by commas.
func ParseAddresses(list string) ([]Address, error) {
	var all []Address
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		if text == "" {
			continue
		}
		a, err := parseAddress(text)
		if err != nil {
			return nil, err
		}
		if !slices.Contains(all, a) {
			all = append(all, a)
		}
	}
	if len(all) == 0 {
		return nil, errAddress("client.no_server_named", "no server is named")
	}
	return all, nil
}

// JoinAddresses is the reverse of ParseAddresses.
func JoinAddresses(all []Address) string {
	urls := make([]string, len(all))
	for i, a := range all {
		urls[i] = a.String()
	}
	return strings.Join(urls, ",")
}

func parseAddress(text string) (Address, error) {
	scheme, rest, found := strings.Cut(text, "://")
	if !found {
		scheme, rest = "https", text
	}
	scheme = strings.ToLower(scheme)
	switch {
	case scheme == "unix" && rest != "":
		path, err := filepath.Abs(rest)
		if err != nil {
			return Address{}, errAddress("client.socket_cannot_found", "the socket %q cannot be found: %v", rest, err)
		}
		if strings.Contains(path, ",") || path != strings.TrimSpace(path) {
			return Address{}, errAddress("client.socket_comma_path", "the socket %q has a comma in its path, or a space at the end", path)
		}
		return Address{Socket: path}, nil
	case strings.Contains(rest, "@"): // not quoted, since it may hold a password
		return Address{}, errAddress("client.server_address_takes_no_user", "a server's address takes no user name or password")
	case scheme == "http":
		return Address{}, errAddress("client.plain_http", "%q is plain HTTP, which would show passwords to the network", text)
	}
	u, ok := hosturl.Parse(scheme+"://"+rest, "https")
	if !ok {
		return Address{}, errAddress("client.not_server_address", "%q is not a server's address", text)
	}
	if strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "" {
		return Address{}, errAddress("client.more_than_host_port", "%q has more than a host and a port", text)
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), "443"), 10, 16)
	if err != nil || port == 0 {
		return Address{}, errAddress("client.port_not_between", "the port of %q is not between 1 and 65535", text)
	}
	return Address{Host: net.JoinHostPort(u.Hostname(), strconv.Itoa(int(port)))}, nil
}

func errAddress(key, format string, args ...any) *api.Error {
	return api.NewError(api.Invalid, key, format, args...).
		Advise(api.Say("hint.server_address", "Write https://HOST:PORT or unix:///PATH, and separate several with commas."))
}
