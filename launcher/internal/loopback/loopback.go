// Package loopback serves one launch's API to its program, on this machine alone.
//
// The program's token is known only here. Each question goes on to the ISM
// under the launch's own token, which could also report an exit or write a
// value back, and which the program therefore never sees.
//
// Of this project, the package may import ism/api and internal/client/prompting.
package loopback

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/icp/icp/ism/api"
)

const (
	maxConnections = 128 // so that no other account can use up the panel's descriptors
	maxQuestions   = 8   // under way at once; the rest wait
	callTimeout    = time.Minute
)

// A Server answers one program.
type Server struct {
	URL, Token string

	client  api.Client
	prompts PromptHandler
	port    string
	http    http.Server
	slots   chan struct{}
	served  chan struct{} // closed once nothing listens
	open    sync.RWMutex  // each question holds it for reading
	ending  sync.Once
}

// Listen starts a server. The client's token is the launch's, and tell is as in Holder.
func Listen(client api.Client, tell func(api.Prompt)) (*Server, error) {
	var config net.ListenConfig
	config.SetMultipathTCP(false) // a plain socket is quicker to open and close
	l, err := config.Listen(context.Background(), "tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s := &Server{
		URL: "http://" + l.Addr().String(), Token: rand.Text(), client: client, prompts: PromptHandler{client, tell},
		slots: make(chan struct{}, maxQuestions), served: make(chan struct{}),
	}
	_, s.port, _ = strings.Cut(l.Addr().String(), ":")
	s.http = http.Server{
		Handler: http.HandlerFunc(s.serve), Protocols: new(http.Protocols), MaxHeaderBytes: 16 << 10,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 2 * callTimeout, WriteTimeout: 2 * callTimeout, IdleTimeout: 2 * callTimeout,
		ErrorLog: log.New(io.Discard, "", 0), // standard error is the user's screen
	}
	s.http.Protocols.SetHTTP1(true)
	go func() {
		defer close(s.served)
		_ = s.http.Serve(netutil.LimitListener(l, maxConnections)) // until Close
	}()
	return s, nil
}

// Close ends the server, and returns once none of its calls is under way.
func (s *Server) Close() {
	s.ending.Do(func() {
		_ = s.http.Close()
		<-s.served
		s.open.Lock() // never unlocked
	})
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if !s.open.TryRLock() {
		panic(http.ErrAbortHandler)
	}
	defer s.open.RUnlock()
	err := s.admit(r)
	if err != nil {
		w.Header().Set("Connection", "close")
		refuse(w, err)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), callTimeout)
	defer cancel()
	select {
	case s.slots <- struct{}{}:
		defer func() { <-s.slots }()
		switch r.URL.Path {
		case "/v1/can":
			s.prompts.Can(w, r)
		case "/v1/sign":
			s.prompts.Sign(w, r)
		default:
			err = s.route(w, r.WithContext(ctx))
		}
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil && ctx.Err() != nil {
		err = errTooSlow()
	}
	if err != nil {
		refuse(w, err)
	}
}

func errTooSlow() error {
	return api.NewError(api.Unavailable, "launcher.ism_did_not_answer_time", "the ISM did not answer in time").WithHint("Try again in a moment.")
}

// admit keeps out web pages, which can reach loopback by a name of their own,
// and whoever lacks the token.
func (s *Server) admit(r *http.Request) error {
	host := strings.ToLower(r.Host)
	if host != "127.0.0.1:"+s.port && host != "localhost:"+s.port || r.Header["Origin"] != nil {
		return api.NewError(api.Denied, "launcher.address_answers_program_alone",
			"this address answers its program alone, and neither another host name nor a web page").
			WithHint("Use ICP_API as it is, and send no Origin header.")
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare([]byte(strings.TrimSpace(token)), []byte(s.Token)) != 1 {
		return api.NewError(api.NotSignedIn, "launcher.request_does_not_carry_launch", "the request does not carry this launch's token").
			WithHint("Send ICP_API_TOKEN in the header Authorization: Bearer TOKEN.")
	}
	return nil
}
