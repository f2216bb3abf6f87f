package api

import "time"

// Operations on stored values: an application's sealed configuration.
// Those of the built-in application need RightSystem; the others do not open to it.
var (
	ConfigList     = declare[ConfigRef, List[StoredValue]]("config.list", Reads, "List an application's stored values, without their contents", RightConfig, RightSystem, AppAdmin)
	ConfigHistory  = declare[ConfigRef, List[ValueVersion]]("config.history", Reads, "List a stored value's versions, newest first", RightConfig, RightSystem, AppAdmin)
	ConfigGet      = declare[ConfigRef, Secret]("config.get", Writes, "Reveal a stored value", RightConfig, RightSystem, AppAdmin)
	ConfigSet      = declare[ConfigSetRequest, StoredValue]("config.set", Writes, "Store a new version of a value", RightConfig, RightSystem, AppAdmin).upTo(largeBody)
	ConfigRollback = declare[ConfigRef, StoredValue]("config.rollback", Writes, "Store an earlier version again as the newest", RightConfig, RightSystem, AppAdmin)
	ConfigRemove   = declare[ConfigRef, None]("config.remove", Writes, "Remove a stored value with all its versions", RightConfig, RightSystem, AppAdmin)
)

// MaxValueSize limits a stored value, in bytes.
const MaxValueSize = 4 << 20

// A ConfigRef names an application, one of its values, or a version of that.
type ConfigRef struct {
	App  string `json:"app"`
	Name string `json:"name,omitempty"`
	// Version is zero for the current one. ConfigRemove refuses any other
	// than the current one as a Conflict.
	Version int `json:"version,omitempty"`
	// Missing has ConfigList begin with the values that the application refers
	// to and does not have. Their version is zero.
	Missing bool `json:"missing,omitempty"`
}

// A ConfigSetRequest stores a value.
type ConfigSetRequest struct {
	App  string `json:"app"`
	Name string `json:"name"`
	Data []byte `json:"data"`
	// Keep gives the new version the current one's contents, in place of Data.
	Keep bool `json:"keep,omitempty"`
	// FixedPath is where the value appears during a launch. Nil keeps the
	// present one, and empty removes it.
	FixedPath *string `json:"fixed_path,omitempty"`
	// Replaces, if set, is the current version as the caller last saw it, or
	// zero for none. Any other is a Conflict.
	Replaces *int `json:"replaces,omitempty"`
}

// A StoredValue describes a value by its current version.
type StoredValue struct {
	Name      string `json:"name"`
	FixedPath string `json:"fixed_path,omitempty"`
	ValueVersion
	// Warning is only in the reply of ConfigSet. It says what may be a mistake in the name or the contents.
	Warning string `json:"warning,omitempty"`
}

// A ValueVersion describes one version of a stored value.
type ValueVersion struct {
	Version int       `json:"version"`
	Size    int       `json:"size"`
	Saved   time.Time `json:"saved"`
	By      string    `json:"by"`
	Note    string    `json:"note,omitempty"` // how it came about, if not by ConfigSet
	Current bool      `json:"current"`
}

// A Secret is a stored value with its contents.
type Secret struct {
	Name      string `json:"name"`
	Version   int    `json:"version"`
	FixedPath string `json:"fixed_path,omitempty"`
	Data      []byte `json:"data"`
}
