// Package listing makes the replies of operations that list things: pages, searches and suggestions.
// It imports no other part of the ISM but api.
package listing

import (
	"slices"
	"sort"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const (
	defaultPage = 200
	maxPage     = 5000
)

// PageSize returns how many items a request for a page gets.
func PageSize(p api.Page) int {
	if p.Limit <= 0 {
		return defaultPage
	}
	return min(p.Limit, maxPage)
}

// Page returns one page of a list that is sorted by key. The cursor is the
// last key shown, so entries that come and go meanwhile shift nothing.
func Page[T, Row any](sorted []T, p api.Page, key func(T) string, row func(T) Row) api.List[Row] {
	from := sort.Search(len(sorted), func(i int) bool { return key(sorted[i]) > p.Cursor })
	to := min(from+PageSize(p), len(sorted))
	list := api.List[Row]{Items: make([]Row, 0, to-from), Total: len(sorted)}
	for _, entry := range sorted[from:to] {
		list.Items = append(list.Items, row(entry))
	}
	if to < len(sorted) {
		list.Next = key(sorted[to-1])
	}
	return list
}

// Whole turns a handler that returns a slice into one that returns a list with no pages.
func Whole[On, Request, T any](fn func(On, Request) ([]T, error)) func(On, Request) (api.List[T], error) {
	return func(on On, req Request) (api.List[T], error) {
		items, err := fn(on, req)
		return api.List[T]{Items: items}, err
	}
}

// ContainsAll reports whether every word of a search occurs in text.
func ContainsAll(text string, words []string) bool {
	for _, word := range words {
		if !strings.Contains(text, word) {
			return false
		}
	}
	return true
}

// Suggest gives err a hint with the known name that is nearest to the typed one, if any is near.
func Suggest(err *api.Error, typed string, known []string) *api.Error {
	slices.Sort(known)
	if near := names.Nearest(typed, known); near != "" {
		return err.Advise(api.Say("hint.did_mean", "Did you mean %q?", near))
	}
	return err
}
