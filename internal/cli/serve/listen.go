package serve

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// openListeners returns one for each --listen, and then the home's own socket.
func (s *service) openListeners() (all []net.Listener, _ error) {
	for _, address := range s.listen {
		l, err := s.openListener(strings.TrimSpace(address))
		if err != nil {
			if e, ok := errors.AsType[*net.OpError](err); ok {
				err = e.Err
			}
			return all, api.Errorf(api.AsError(err).Code, "%s cannot be served on: %v", address, err).
				WithHint("Give --listen a free [HOST]:PORT of this machine, or unix:///PATH.")
		}
		all = append(all, l)
	}
	switch l, err := wire.ListenSocket(s.home.Socket(), 0o600); {
	case err == nil:
		all = append(all, l)
	case !errors.Is(err, wire.ErrSocketInUse): // by --listen, or by another node of this home
		s.log.Warn("commands on this home need --server, since its socket cannot be made", "error", err)
	}
	return all, nil
}

func (s *service) openListener(address string) (net.Listener, error) {
	if path, ok := strings.CutPrefix(address, "unix://"); ok && path != "" {
		path, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		if dir, err := os.Stat(filepath.Dir(path)); err == nil && dir.Mode()&0o002 != 0 && runtime.GOOS != "windows" {
			s.log.Warn("any account can write to the socket's folder, and so pose as the server while it is stopped", "socket", path)
		}
		return wire.ListenSocket(path, 0o666) // as with a port, the ISM decides who is served; the folder's permissions decide who can connect
	}
	address = strings.TrimSuffix(strings.TrimPrefix(address, "https://"), "/")
	if strings.Trim(address, "0123456789") == "" && address != "" {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if _, bad := strconv.ParseUint(port, 10, 16); err != nil || bad != nil {
		return nil, api.Errorf(api.Invalid, "it is not a host and a port")
	}
	if ip, _ := netip.ParseAddr(host); host != "" && !ip.IsUnspecified() {
		s.hosts = append(s.hosts, host)
	}
	return net.Listen("tcp", address)
}

func urlOf(l net.Listener) string {
	if socket, ok := l.Addr().(*net.UnixAddr); ok {
		return wire.Address{Socket: socket.Name}.String()
	}
	return wire.Address{Host: l.Addr().String()}.String()
}

func (s *service) certificate(ctx context.Context, served *ism.Server) (*server.Certificate, error) {
	if s.certFile != "" {
		return server.LoadCertificate(s.certFile, s.certKey, time.Now)
	}
	authority, signer, err := served.Authority(ctx)
	if err != nil {
		return nil, err
	}
	if err := saveAuthority(s.home.AuthorityFile(), authority); err != nil {
		return nil, api.Errorf(api.Failed, "the authority's certificate cannot be saved: %v", err)
	}
	s.log.Info("certificate authority", "file", s.home.AuthorityFile(), "sha256", fmt.Sprintf("%x", sha256.Sum256(authority.Raw)))
	return server.IssueCertificate(authority, signer, s.hosts, time.Now)
}

// saveAuthority does not rewrite a file that is correct, so that a full disk does not prevent a start.
func saveAuthority(file string, authority *x509.Certificate) error {
	if present, err := wire.ReadAuthorities(file); err == nil && present[0].Equal(authority) {
		return nil
	}
	if err := atomicfile.Write(file, wire.EncodeCertificates(authority)); err != nil {
		return err
	}
	return os.Chmod(file, 0o644)
}
