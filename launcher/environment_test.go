package launcher

import (
	"slices"
	"testing"
)

func TestPassEnvTakesPrefixesButNeverPassesAToken(t *testing.T) {
	own := []string{"ICP_TOKEN=t", "icp_token=t", "ICP_API_TOKEN=t", "ICP_HOME=h", "NLS_LANG=l", "OTHER=o", `=C:=C:\`}
	got := inherited(own, []string{"NLS_*", "ICP_*", "ICP_TOKEN", "icp_token"}).list()
	if want := []string{"ICP_HOME=h", "NLS_LANG=l"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
