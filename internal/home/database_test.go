package home

import (
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

func FuzzNoAcceptedDatabaseURLHoldsAPassword(f *testing.F) {
	f.Setenv("PGPASSWORD", "from elsewhere")
	for _, seed := range []string{"postgres://plant@db1:5432,db2/plant?sslmode=disable", "postgres://plant:x@db/plant", "postgres://db/?p%61ssword=x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, database string) {
		if checkDatabase(database) != nil {
			return
		}
		if config, err := pgconn.ParseConfig(database); err == nil && config.Password != "from elsewhere" {
			t.Errorf("%q has the password %q", database, config.Password)
		}
	})
}
