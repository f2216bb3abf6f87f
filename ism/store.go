package ism

import (
	"context"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/accounts"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/settings"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

func (o Options) open() (store.Store, error) {
	if o.Database != "" {
		return store.OpenPostgres(o.Database)
	}
	file := store.OpenBolt(o.File)
	file.Yield = o.Yield
	return file, nil
}

// create is open, after making an empty store if there is none.
func (o Options) create(ctx context.Context) (store.Store, error) {
	if o.Database != "" {
		return store.CreatePostgres(ctx, o.Database)
	}
	return store.CreateBolt(o.File)
}

// Create makes a store whose first user is an administrator and an auditor.
// Before the store exists it hands the recovery key to keep, and gives up if
// that fails.
func Create(ctx context.Context, o Options, admin, password string, keep func(recovery vault.Key) error) error {
	first := &gate.Account{User: api.User{Name: admin, Roles: []string{api.RoleAdmin, api.RoleAuditor}}}
	if err := accounts.Check(&first.User); err != nil {
		return err
	}
	hash, err := passwords.HashNew(ctx, o.hasher(), settings.Default().PasswordRules(&first.User, false), password)
	if err != nil {
		return err
	}
	now := o.clock()()
	first.SetPassword(hash, true, now)

	st, err := o.create(ctx)
	if err != nil {
		return err
	}
	defer st.Close()
	v, recovery := vault.New()
	db := sealed.DB{Store: st, Master: o.Key, Now: o.clock()}
	fill := func(tx *sealed.Tx) api.Record { return gate.FirstRecords(tx, first, hostName(), now) }
	return db.Create(ctx, v, fill, func() error { return keep(recovery) })
}
