// Package nilsafe reads through pointers and writes to maps that may be nil.
// It imports nothing.
package nilsafe

// Value returns what p points to, or the zero value if p is nil.
func Value[T any](p *T) T {
	if p == nil {
		p = new(T)
	}
	return *p
}

// With sets a key of a map that may be nil, and returns the map.
func With[K comparable, V any](m map[K]V, key K, value V) map[K]V {
	if m == nil {
		m = map[K]V{}
	}
	m[key] = value
	return m
}
