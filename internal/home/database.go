package home

import (
	"context"
	"net/url"
	"os"
	"strings"

	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// checkDatabase refuses what home.json should not hold. It never quotes the
// URL, which may have a password in it.
func checkDatabase(database string) error {
	scheme, rest, _ := strings.Cut(database, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return api.NewError(api.Invalid, "home.database_not_named_postgres_url", "the database is not named by a postgres:// URL").
			WithHint("Write it as postgres://USER@HOST:PORT/DATABASE, with commas between several hosts.").At("database")
	}
	// A password may hold any character unescaped, so look as far as the last @.
	hasPassword := strings.Contains(rest[:max(strings.LastIndex(rest, "@"), 0)], ":")
	_, query, _ := strings.Cut(rest, "?")
	for parameter := range strings.SplitSeq(query, "&") {
		name, _, _ := strings.Cut(parameter, "=")
		name, _ = url.QueryUnescape(name)
		hasPassword = hasPassword || strings.Contains(strings.ToLower(name), "password")
	}
	if hasPassword {
		return api.NewError(api.Invalid, "home.database_url_password",
			"the database URL has a password in it, where anyone who lists processes can read it").
			WithHint("Take it out, and put it in PGPASSWORD or .pgpass.").At("database")
	}
	return nil
}

// Join makes the home one more node of the store in a database, after checking
// that the key in keyFile opens it. Joining again changes only the URL and the
// key file's place, so a service can give both at every start.
func (h *Home) Join(ctx context.Context, database, keyFile string) error {
	if err := checkDatabase(database); err != nil {
		return err
	}
	if h.Database == "" && h.IsSetUp() {
		return api.NewError(api.Invalid, "home.home_use", "the home %s is in use, and not for a database", h.Dir).
			WithHint("Name an empty one with --home. To move a store to PostgreSQL, use `icp backup` and `icp restore --database`.")
	}
	if keyFile == "" {
		if h.Database == database {
			return nil
		}
		if h.KeyFile == "" {
			return api.NewError(api.Invalid, "home.joining_database_needs_store_master", "joining a database needs the store's master key").
				WithHint("Copy the key file from another node, and name it with --key-file.").At("key_file")
		}
		keyFile = h.path(h.KeyFile)
	}
	key, err := ReadKey(keyFile)
	if err != nil {
		return err
	}
	s, err := ism.Open(ism.Options{Database: database, Key: key})
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.Check(ctx); err != nil {
		return err
	}
	if err := h.makeDir(); err != nil {
		return err
	}
	t := &keyTransition{home: h, next: h.Settings, key: key, place: &KeyPlace{File: keyFile}}
	t.next.Database = database
	return t.finish(ctx, t.saveKey())
}

func (h *Home) makeDir() error {
	if info, err := os.Stat(h.Dir); err == nil && info.IsDir() {
		return nil // its owner chose its permissions, perhaps to let others use a socket in it
	}
	if err := owneronly.MakeFolder(h.Dir); err != nil {
		return api.NewError(api.Unavailable, "home.home_cannot_made", "the home cannot be made: %v", err).WithHint("Name another with --home.")
	}
	return nil
}
