package settings

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/directory"
	"github.com/icp/icp/ism/internal/fields"
)

// Directory is [directory]. Without a URL it is empty.
type Directory struct{ api.Directory }

// UnmarshalJSON refuses an unknown key, and suggests a known one.
func (d *Directory) UnmarshalJSON(data []byte) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	err := dec.Decode(&d.Directory)
	if e, wrongType := errors.AsType[*json.UnmarshalTypeError](err); wrongType {
		return fmt.Errorf(`its %s has the wrong type: keys hold text, and groups is a table such as { "GROUP DN" = "role" }`, cmp.Or(e.Field, "value"))
	} else if err == nil {
		return nil
	}
	key := strings.Trim(strings.TrimPrefix(err.Error(), "json: unknown field "), `"`)
	if strings.Contains(key, "password") {
		return errors.New("a password does not belong there: store it with `icp config set icp directory_password`")
	}
	known := strings.Fields("url ca bind_dn base_dn user_attribute user_filter group_base_dn groups attributes sync_interval")
	if near := names.Nearest(key, known); near != "" {
		return fmt.Errorf("it has no key %.64q, but one %q", key, near)
	}
	return fmt.Errorf("it has no key %.64q, only %s", key, strings.Join(known, ", "))
}

// IsSet reports whether the plant has a directory.
func (d Directory) IsSet() bool { return d.URL != "" }

// Interval returns the time between two syncs.
func (d Directory) Interval() (time.Duration, error) {
	var every Duration
	err := every.UnmarshalText([]byte(cmp.Or(d.SyncInterval, "1m")))
	return every.Duration, err
}

// Check says what is wrong with the set-up, without asking the directory.
func (d Directory) Check() *api.Error {
	if !d.IsSet() && fields.Same(d.Directory, api.Directory{}) {
		return nil
	}
	if _, err := d.Interval(); err != nil {
		return api.NewError(api.Invalid, "settings.directory_sync_interval_wrong",
			"the directory's sync_interval is wrong: %v", err).At("sync_interval")
	}
	if len(d.Attributes) > MaxAttributes {
		return api.NewError(api.Invalid, "settings.directory_fills_more_than_attributes",
			"the directory fills more than %d attributes", MaxAttributes).At("attributes")
	}
	for _, name := range slices.Sorted(maps.Keys(d.Attributes)) {
		if name == "" || len(name) > names.MaxLength || policy.ReservedAttribute(name) {
			return api.NewError(api.Invalid, "settings.cannot_name_attribute",
				"%.64q cannot be the name of an attribute", name).At("attributes", name)
		}
	}
	return directory.Check(d.Directory)
}
