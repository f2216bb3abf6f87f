package ism

import (
	"bytes"
	"testing"

	"github.com/icp/icp/ism/internal/store"
)

// PasswordHash returns what no operation does.
func (s *ISM) PasswordHash(t *testing.T, user string) (hash string) {
	t.Helper()
	err := s.internal(t.Context()).view(func(c *call) error {
		hash = c.users.get(user).Password
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return hash
}

// RecordsHolding counts the sealed records, of accounts and of the audit trail
// alike, in which text occurs.
func (s *ISM) RecordsHolding(t *testing.T, text string) (n int) {
	t.Helper()
	err := s.internal(t.Context()).view(func(c *call) error {
		for key, sealed := range c.users.base.scan(store.Prefix("")) {
			if plain, _ := c.vault.Unseal(key, sealed); bytes.Contains(plain, []byte(text)) {
				n++
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return n
}
