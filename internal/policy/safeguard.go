package policy

import (
	"cmp"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Safeguards returns what each use of n asks for. A node cannot remove the
// safeguards of a group above it. As with rules, the nearest approval is the one that counts.
func (n *Node) Safeguards() (needs api.Safeguards) {
	for ; n.Function != nil; n = n.parent {
		needs.Reauth, needs.Approval = needs.Reauth || n.Function.Reauth, cmp.Or(needs.Approval, n.Function.Approval)
	}
	return needs
}

// Guarded reports whether n has safeguards. A browser cannot meet them, so the
// node's pages are open only to a launch that Unlocks them.
func (n *Node) Guarded() bool { return n.Safeguards() != api.Safeguards{} }

// Unlocks reports whether a launch of n has met the safeguards of page: its
// own, or those of a hidden function below it that asks for no more.
func (n *Node) Unlocks(page *Node) bool {
	return names.Same(n.Path, page.Path) ||
		page.Hidden && strings.HasPrefix(page.Path, n.Path+"/") && page.Safeguards() == n.Safeguards()
}
