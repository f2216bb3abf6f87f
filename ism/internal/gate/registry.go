package gate

import (
	"reflect"
	"slices"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
)

// A TableInfo describes a table, or a single record, for the test that pins the store's format.
type TableInfo struct {
	Key    string // the prefix of a table, or the whole key of a single record
	Record reflect.Type
}

var tables = []TableInfo{
	{sealed.FormatKey, reflect.TypeFor[Raw]()},
	{sealed.VaultKey, reflect.TypeFor[Raw]()},
	{sealed.StateKey, reflect.TypeFor[state]()},
	{sealed.PlantKey, reflect.TypeFor[PlantRecord]()},
	{string(sealed.HeadRecord), reflect.TypeFor[audit.Head]()},
	{sealed.AnchorKey, reflect.TypeFor[audit.Head]()},
	{sealed.TrailPrefix, reflect.TypeFor[api.Record]()},
	{sealed.GuideKey, reflect.TypeFor[sealed.Guide]()},
	{sealed.LossKey, reflect.TypeFor[sealed.Loss]()},
	{sealed.IndexPrefix, reflect.TypeFor[Raw]()},
	{sealed.ReplyPrefix, reflect.TypeFor[Raw]()},
	{journalPrefix, reflect.TypeFor[journalEntry]()},
	{accountPrefix, reflect.TypeFor[Account]()},
	{rolePrefix, reflect.TypeFor[api.Role]()},
	{appPrefix, reflect.TypeFor[api.App]()},
}

// Tables lists all that the store can hold.
func Tables() []TableInfo { return slices.Clone(tables) }

// register reserves a prefix or a key, so that no subject can reach another's records by declaring them again.
// Tables are declared in package-level variables, so it needs no lock.
func register[T any](key string) string {
	for _, other := range tables {
		if strings.HasPrefix(key, other.Key) || strings.HasPrefix(other.Key, key) {
			panic("gate: the store's key " + key + " overlaps " + other.Key)
		}
	}
	tables = append(tables, TableInfo{key, reflect.TypeFor[T]()})
	return key
}

// Raw is a record that is stored as it is, and not as JSON.
type Raw []byte

func decode[T any](t *tx, plain []byte) *T {
	if _, isRaw := any((*T)(nil)).(*Raw); isRaw && plain != nil {
		return any(new(Raw(plain))).(*T)
	}
	return sealed.Decode[T](t.store, plain)
}

func put[T any](w *Write, checked bool, key string, record *T) {
	t := w.tx
	raw, isRaw := any(record).(*Raw)
	switch {
	case !checked:
		t.misuse("wrote without a scope check (a handle must come from ManageApp, ManageUser, Self or the like)")
	case record == nil:
		t.store.Delete(key)
	case isRaw:
		t.store.Write(key, *raw)
	default:
		t.store.Write(key, sealed.Encode(t.store, record))
	}
}

func memoOf[T any](g *Gate, table string) *sealed.Memo[T] {
	m, known := g.memos.Load(table)
	if !known {
		m, _ = g.memos.LoadOrStore(table, new(sealed.Memo[T]))
	}
	return m.(*sealed.Memo[T])
}
