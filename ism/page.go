package ism

import (
	"sort"

	"github.com/icp/icp/ism/api"
)

const (
	defaultPage = 200
	maxPage     = 5000
)

func pageSize(p api.Page) int {
	if p.Limit <= 0 {
		return defaultPage
	}
	return min(p.Limit, maxPage)
}

// paged returns one page of a list that is sorted by key. The cursor is the
// last key shown, so entries that come and go meanwhile shift nothing.
func paged[T, Row any](sorted []T, p api.Page, key func(T) string, row func(T) Row) api.List[Row] {
	from := sort.Search(len(sorted), func(i int) bool { return key(sorted[i]) > p.Cursor })
	to := min(from+pageSize(p), len(sorted))
	list := api.List[Row]{Items: make([]Row, 0, to-from), Total: len(sorted)}
	for _, entry := range sorted[from:to] {
		list.Items = append(list.Items, row(entry))
	}
	if to < len(sorted) {
		list.Next = key(sorted[to-1])
	}
	return list
}
