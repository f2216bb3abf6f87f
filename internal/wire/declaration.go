package wire

import (
	"sync"

	"github.com/icp/icp/ism/api"
)

var declarations = sync.OnceValue(func() map[string]*api.Declaration {
	byName := map[string]*api.Declaration{}
	for _, d := range api.Declarations() {
		byName[d.Name] = d
	}
	return byName
})

// Declaration returns that of an operation. For an unknown operation it is empty, and so has no trait.
func Declaration(op string) *api.Declaration {
	if d := declarations()[op]; d != nil {
		return d
	}
	return &api.Declaration{}
}
