// Package serve holds `icp serve`: its flags, listeners, log and shutdown. Package
// server answers the calls. It imports no other group of commands.
package serve

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// drainTime is how long calls under way get when the server is told to stop.
const drainTime = 20 * time.Second

// A service is one run of `icp serve`.
type service struct {
	listen, hosts       []string
	certFile, certKey   string
	database, keyFile   string
	logFormat, logLevel string
	limits              server.Limits

	home *home.Home
	log  *slog.Logger
}

// Command returns `icp serve`. It calls version only when it runs.
func Command(e *command.Env, version func() string) *cobra.Command {
	var s service
	cmd := command.New(e, "serve", "Run the ISM for other workstations", cobra.NoArgs, func(ctx context.Context, _ []string) (err error) {
		if s.log, err = s.logger(e.Console.Stderr); err != nil {
			return err
		}
		if err := s.checkFlags(); err != nil {
			return err
		}
		if s.home, err = e.Home(); err != nil {
			return err
		}
		plant, err := s.open(ctx, e.Passphrase)
		if err != nil {
			return err
		}
		defer plant.Close()
		slog.SetDefault(s.log)
		tuneGC()
		return s.run(ctx, plant, version())
	})
	cmd.Long = cmd.Short + ".\n\nWithout --tls-cert it makes and renews its own certificate, and writes ca.pem in the home for\n" +
		"`icp connect`. Commands on this home keep working while it runs."
	cmd.Example = "  icp serve --listen :8443\n  icp serve --listen unix:///run/icp/icp.sock\n" +
		"  icp serve --listen :8443 --database postgres://icp@db1,db2/icp --key-file /etc/icp/master.key"
	flags, limits := cmd.Flags(), server.DefaultLimits
	flags.StringSliceVar(&s.listen, "listen", nil, "the `address` to serve on: [HOST]:PORT or unix:///PATH (repeatable)")
	flags.StringSliceVar(&s.hosts, "host", nil, "a further `name` or IP address for its own certificate (repeatable)")
	flags.StringVar(&s.certFile, "tls-cert", "", "present the certificate in this PEM `file`, read again when it changes")
	flags.StringVar(&s.certKey, "tls-key", "", "the PEM `file` of that certificate's key")
	flags.StringVar(&s.database, "database", "", "serve the store in the PostgreSQL database at this `URL`")
	flags.StringVar(&s.keyFile, "key-file", "", "the `file` of that store's master key")
	flags.StringVar(&s.logFormat, "log-format", "", "the log's `format`: json or text (default: text on a terminal, else json)")
	flags.StringVar(&s.logLevel, "log-level", "info", "the log's `level`: debug, which logs every call, info, warn or error")
	flags.IntVar(&s.limits.Connections, "max-connections", limits.Connections, "the `number` of open connections from one address")
	flags.IntVar(&s.limits.Calls, "max-calls", limits.Calls, "the `number` of calls under way from one address")
	flags.IntVar(&s.limits.SignIns, "max-sign-ins", limits.SignIns, "the `number` of sign-ins from one address in five minutes")
	return cmd
}

func (s *service) logger(stderr *os.File) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(s.logLevel)) != nil {
		return nil, api.Errorf(api.Invalid, "--log-level is debug, info, warn or error, not %q", s.logLevel)
	}
	switch format, options := strings.ToLower(s.logFormat), (&slog.HandlerOptions{Level: level}); {
	case format == "text", format == "" && console.IsTerminal(stderr):
		return slog.New(slog.NewTextHandler(stderr, options)), nil
	case format == "json", format == "":
		return slog.New(slog.NewJSONHandler(stderr, options)), nil
	}
	return nil, api.Errorf(api.Invalid, "--log-format is json or text, not %q", s.logFormat)
}

func (s *service) checkFlags() error {
	switch {
	case len(s.listen) == 0:
		return api.Errorf(api.Invalid, "there is no address to serve on").WithHint("Give one, such as --listen :8443.")
	case (s.certFile == "") != (s.certKey == ""):
		return api.Errorf(api.Invalid, "--tls-cert and --tls-key go together")
	case s.certFile != "" && len(s.hosts) > 0:
		return api.Errorf(api.Invalid, "--host cannot add a name to the certificate in --tls-cert")
	case min(s.limits.Connections, s.limits.Calls, s.limits.SignIns) < 1:
		return api.Errorf(api.Invalid, "--max-connections, --max-calls and --max-sign-ins are at least 1")
	}
	return nil
}

// open returns the ISM, after taking its store for this process and checking it.
func (s *service) open(ctx context.Context, passphrase func() (string, error)) (*ism.ISM, error) {
	h := s.home
	switch database := cmp.Or(s.database, h.Database); {
	case database != "":
		if err := h.Join(ctx, database, s.keyFile); err != nil {
			return nil, err
		}
	case s.keyFile != "":
		file, err := filepath.Abs(s.keyFile)
		if err != nil {
			return nil, err
		}
		h.KeyFile = file // for this run alone
	}
	plant, err := h.Open(passphrase)
	if err != nil {
		return nil, err
	}
	if err = plant.Hold(ctx); err == nil {
		err = plant.Check(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, plant.Close())
	}
	return plant, nil
}

// run serves until a signal or a listener's failure.
func (s *service) run(ctx context.Context, plant *ism.ISM, version string) error {
	ctx, restoreSignals := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer restoreSignals()
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE) // neither a request to reload nor a closed log may stop the server
	served := plant.Serve()
	defer func() {
		if err := served.Stop(); err != nil {
			s.log.Error("counted refusals were not recorded", "error", err)
		}
	}()
	listeners, err := s.openListeners()
	for _, l := range listeners {
		defer l.Close()
	}
	if err != nil {
		return err
	}
	certificate, err := s.certificate(ctx, served)
	if err != nil {
		return err
	}
	options := server.Options{Certificate: certificate, Limits: s.limits, Log: s.log, Version: version}
	if len(listeners) > len(s.listen) { // false if --listen has opened the home's socket to every account
		options.HomeSocket = s.home.Socket()
	}
	srv := server.New(served, options)
	failed := make(chan error, len(listeners))
	for _, l := range listeners {
		go func() { failed <- srv.Serve(l) }()
	}
	for _, l := range listeners[:len(s.listen)] {
		s.log.Info("listening", "url", urlOf(l))
	}
	if err := notifySystemd("READY=1"); err != nil {
		s.log.Warn("systemd cannot be told that the server is ready", "error", err)
	}
	select {
	case err = <-failed:
	case <-ctx.Done():
	}
	restoreSignals() // a second signal ends the process at once
	s.log.Info("stopping")
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	if srv.Shutdown(drain) != nil {
		s.log.Warn("calls that did not finish in time were cut off")
	}
	return err
}
