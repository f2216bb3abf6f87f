package ism

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"slices"

	"github.com/icp/icp/ism/api"
)

// A launch's reply is kept for a retry like any other. Were large values kept
// in it, each launch would store them once more, so their digests stand in.
const (
	abridgeAbove = 4 << 10 // bytes of values
	abridgedMark = '#'     // before the JSON
)

// abridge returns what to keep in place of a launch's reply, or nil for the reply itself.
func abridge(out api.Launch) []byte {
	size := 0
	for _, v := range out.Values {
		size += len(v.Data)
	}
	if size <= abridgeAbove {
		return nil
	}
	out.Values = slices.Clone(out.Values)
	for i, v := range out.Values {
		digest := sha256.Sum256(v.Data)
		out.Values[i].Data = digest[:]
	}
	kept, _ := json.Marshal(out) // plain data
	return append([]byte{abridgedMark}, kept...)
}

// unabridged returns the reply that was kept. A retry is not admitted afresh,
// so it gets the very values that were released, or nothing.
func (c *call) unabridged(kept []byte) []byte {
	if len(kept) == 0 || kept[0] != abridgedMark {
		return kept
	}
	out := orZero(decode[api.Launch](c.records, kept[1:]))
	root := c.policy.Node(out.App)
	for i, v := range out.Values {
		var data []byte
		if root != nil {
			data = orZero(contentTable.get(c.records, c.readShelf(root.App).contentName(v.Name, v.Version)))
		}
		if digest := sha256.Sum256(data); !bytes.Equal(digest[:], v.Data) {
			c.fail(api.Errorf(api.Conflict, "the stored values of %s have changed since this call was first answered", out.App).WithHint("Launch it again."))
		}
		out.Values[i].Data = data
	}
	return encode(c.records, &out)
}
