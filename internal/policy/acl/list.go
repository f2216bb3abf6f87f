package acl

import (
	"cmp"
	"iter"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"
)

// Limits on one holder's list in one application.
const (
	MaxEntries = 500_000
	MaxActions = 64 // in one entry
)

// pageLines is the length past which a page is split. Long pages make few
// round trips to a database, and short ones make a cheap edit.
const pageLines = 2048

// An Entry is what one holder is allowed and denied on a resource.
type Entry struct {
	Resource    string
	Allow, Deny []string
}

// Empty reports whether the entry says nothing.
func (e Entry) Empty() bool { return len(e.Allow)+len(e.Deny) == 0 }

// A line is an entry as it is stored: the resource's Key, the resource unless
// that is the same, and the allowed and the denied actions, between tabs. Lines
// sort by Key, so a page is searched as it is read, with nothing to decode.
type line string

func lineOf(e Entry) line {
	return line(linePrefix(e.Resource) + strings.Join(e.Allow, ",") + "\t" + strings.Join(e.Deny, ","))
}

// linePrefix returns how the line of a resource starts.
func linePrefix(resource string) string {
	key := Key(resource)
	if key == resource {
		resource = ""
	}
	return key + "\t" + resource + "\t"
}

func (l line) key() string {
	key, _, _ := strings.Cut(string(l), "\t")
	return key
}

func (l line) fields() (resource, allow, deny string) {
	key, rest, _ := strings.Cut(string(l), "\t")
	resource, rest, _ = strings.Cut(rest, "\t")
	allow, deny, _ = strings.Cut(rest, "\t")
	return cmp.Or(resource, key), allow, deny
}

func (l line) entry() Entry {
	resource, allow, deny := l.fields()
	comma := func(r rune) bool { return r == ',' }
	return Entry{resource, strings.FieldsFunc(allow, comma), strings.FieldsFunc(deny, comma)}
}

// An Index is the part of a list that its owner stores apart from the pages.
type Index struct {
	Pages    []Page `json:"pages"` // in order
	Entries  int    `json:"entries"`
	LastPage int    `json:"last_page"` // the highest Number so far
}

// A Page holds the entries whose keys are from From up to the next page's.
// The first also holds any before it.
type Page struct {
	From   string `json:"from"`
	Number int    `json:"number"`
	// Stamp changes with the page. It is random, since a count would repeat
	// after a failed commit or a restore.
	Stamp uint64 `json:"stamp"`
}

// A List is one holder's entries in one application. It reads only the pages
// that it needs, each once.
type List struct {
	Index
	read    func(page int) string
	cache   *Cache
	lines   map[int][]line // by page number
	changed map[int]bool
}

// Open returns the list that index describes. The zero Index is an empty list.
// Read returns "" for a page that it cannot give, which is not remembered.
func (c *Cache) Open(index Index, read func(page int) string) *List {
	index.Pages = slices.Clone(index.Pages)
	return &List{index, read, c, map[int][]line{}, map[int]bool{}}
}

func (l *List) load(page Page) []line {
	lines, loaded := l.lines[page.Number]
	if loaded {
		return lines
	}
	lines = l.cache.get(page.Stamp)
	if lines == nil {
		text := l.read(page.Number)
		lines = slices.Grow(lines, strings.Count(text, "\n"))
		for each := range strings.Lines(text) {
			lines = append(lines, line(each[:len(each)-1]))
		}
		l.cache.put(page.Stamp, lines, len(text))
	}
	l.lines[page.Number] = lines
	return lines
}

// pageOf returns the position in Pages where key belongs.
func (l *List) pageOf(key string) int {
	return max(sort.Search(len(l.Pages), func(i int) bool { return l.Pages[i].From > key })-1, 0)
}

// withPrefix returns the lines that start with prefix, which is key, a tab and
// perhaps more; and where in their page they are, or would be.
func (l *List) withPrefix(key, prefix string) (found []line, at int) {
	if len(l.Pages) == 0 {
		return nil, 0
	}
	lines := l.load(l.Pages[l.pageOf(key)])
	at = sort.Search(len(lines), func(i int) bool { return string(lines[i]) >= prefix })
	end := at
	for end < len(lines) && strings.HasPrefix(string(lines[end]), prefix) {
		end++
	}
	return lines[at:end], at
}

// Get returns the entry of a clean resource, which is Empty if there is none.
func (l *List) Get(resource string) Entry {
	if found, _ := l.withPrefix(Key(resource), linePrefix(resource)); len(found) > 0 {
		return found[0].entry()
	}
	return Entry{Resource: resource}
}

// Put replaces a resource's entry. An Empty one removes it.
func (l *List) Put(e Entry) {
	if len(l.Pages) == 0 {
		l.addPage(0, "", nil)
	}
	key := Key(e.Resource)
	old, at := l.withPrefix(key, linePrefix(e.Resource))
	var fresh []line
	if !e.Empty() {
		fresh = []line{lineOf(e)}
	}
	i := l.pageOf(key)
	page := l.Pages[i].Number
	lines := l.lines[page]
	if !l.changed[page] {
		lines, l.Pages[i].Stamp = slices.Clone(lines), rand.Uint64() // the cache shares them
	}
	lines = slices.Replace(lines, at, at+len(old), fresh...)
	l.Entries += len(fresh) - len(old)
	l.lines[page], l.changed[page] = lines, true
	switch {
	case len(lines) == 0:
		l.Pages = slices.Delete(l.Pages, i, i+1)
	case len(lines) > pageLines:
		// The spellings of one key stay together.
		from := lines[len(lines)/2].key()
		if half := slices.IndexFunc(lines, func(each line) bool { return each.key() == from }); half > 0 {
			l.Pages[i].From = min(l.Pages[i].From, lines[0].key())
			l.addPage(i+1, from, slices.Clone(lines[half:]))
			l.lines[page] = lines[:half]
		}
	}
}

func (l *List) addPage(at int, from string, lines []line) {
	l.LastPage++
	l.Pages = slices.Insert(l.Pages, at, Page{from, l.LastPage, rand.Uint64()})
	l.lines[l.LastPage], l.changed[l.LastPage] = lines, true
}

// Changes yields each page to be stored, by number. One that is empty is to be deleted.
func (l *List) Changes() iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for page := range l.changed {
			var text []byte
			for _, each := range l.lines[page] {
				text = append(append(text, each...), '\n')
			}
			if !yield(page, text) {
				return
			}
		}
	}
}

// All yields the entries in order, each after its resource's Key.
func (l *List) All() iter.Seq2[string, Entry] {
	return func(yield func(string, Entry) bool) {
		for _, page := range l.Pages {
			for _, each := range l.load(page) {
				if !yield(each.key(), each.entry()) {
					return
				}
			}
		}
	}
}
