package launches

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/secrets"
	"github.com/icp/icp/ism/internal/store"
)

// A launch's reply is kept for a retry like any other. With large values in it, each launch would store them
// once more. So the kept reply has their digests in their place.
const (
	shortenAbove = 4 << 10 // bytes of values
	shortMark    = '#'     // before the JSON
)

// shortenReply returns what to keep in place of a launch's reply, or nil for the reply itself.
func shortenReply(out api.Launch) []byte {
	size := 0
	for _, v := range out.Values {
		size += len(v.Data)
	}
	if size <= shortenAbove {
		return nil
	}
	out.Values = slices.Clone(out.Values)
	for i, v := range out.Values {
		digest := sha256.Sum256(v.Data)
		out.Values[i].Data = digest[:]
	}
	kept, _ := json.Marshal(out) // plain data
	return append([]byte{shortMark}, kept...)
}

// expandReply returns the reply that was kept. A retry is not admitted again, so it gets exactly the
// values that were released, or nothing.
func expandReply(r *gate.Read, kept []byte) []byte {
	if len(kept) == 0 || kept[0] != shortMark {
		return kept
	}
	var out api.Launch
	if json.Unmarshal(kept[1:], &out) != nil {
		r.Fail(store.Damaged("store.record_store_cannot_read", "a record in the store cannot be read as a %s", "api.Launch"))
	}
	root := r.Policy.Node(out.App)
	for i, v := range out.Values {
		var data []byte
		if root != nil {
			data = nilsafe.Value(secrets.KeptContent(r, root.App, v.Name, v.Version))
		}
		if digest := sha256.Sum256(data); !bytes.Equal(digest[:], v.Data) {
			r.Fail(api.NewError(api.Conflict, "launches.stored_values_changed_since_call",
				"the stored values of %s have changed since this call was first answered", out.App).
				WithHint("Launch it again."))
		}
		out.Values[i].Data = data
	}
	reply, _ := json.Marshal(out) // plain data
	return reply
}
