package catalog

import (
	"iter"
	"slices"
	"sort"
	"strings"

	"github.com/tidwall/btree"
)

// A shelf is a sorted map for millions of records. It packs them into strings of a few
// kilobytes, which the garbage collector does not look into, so a collection stays short
// however large the catalog is. Like the trees, it copies on write.
//
// Each record also has a note, which holds no pointer and changes without a new string.
type shelf[Note any] struct {
	pages *btree.BTreeG[page[Note]]
	count int
	// pageBytes bounds the text of a page with more than one record.
	pageBytes int
}

// An item is one record. Its strings keep their whole page in memory, so clone one
// that is to be stored elsewhere.
type item[Note any] struct {
	key, value string
	note       Note
}

// A page is one or more records in order.
type page[Note any] struct {
	first string // key
	text  string // each key and value, as fields
	notes []Note
}

func newPage[Note any](text string, notes []Note) page[Note] {
	f := fields(text)
	return page[Note]{f.text(), text, notes}
}

func newShelf[Note any](pageBytes int) shelf[Note] {
	return shelf[Note]{pages: newTree(func(a, b page[Note]) bool { return a.first < b.first }), pageBytes: pageBytes}
}

func (s shelf[Note]) view() shelf[Note] {
	s.pages = s.pages.Copy()
	return s
}

// A spot is where a key is or belongs: before the record at index in the page,
// which starts at from in the text. If the key is there, its record ends at to.
type spot[Note any] struct {
	page[Note]
	index, from, to int
	value           string
}

func (at spot[Note]) found() bool { return at.to > at.from }

func (s *shelf[Note]) seek(key string) (at spot[Note]) {
	s.pages.Descend(page[Note]{first: key}, func(p page[Note]) bool {
		at.page = p
		return false
	})
	if at.text == "" {
		at.page, _ = s.pages.Min()
	}
	for f := fields(at.text); f != ""; at.index++ {
		switch other, value := f.text(), f.text(); strings.Compare(other, key) {
		case 0:
			at.to, at.value = len(at.text)-len(f), value
			return at
		case 1:
			return at
		}
		at.from = len(at.text) - len(f)
		at.to = at.from
	}
	return at
}

func (s *shelf[Note]) get(key string) (item[Note], bool) {
	at := s.seek(key)
	if !at.found() {
		return item[Note]{}, false
	}
	return item[Note]{key, at.value, at.notes[at.index]}, true
}

// first returns the first record, which there must be.
func (s *shelf[Note]) first() item[Note] {
	p, _ := s.pages.Min()
	f := fields(p.text)
	return item[Note]{f.text(), f.text(), p.notes[0]}
}

func (s *shelf[Note]) set(it item[Note]) {
	at := s.seek(it.key)
	if at.found() && at.value == it.value {
		s.pages.Set(page[Note]{at.first, at.text, with(at.notes, at.index, it.note)})
		return
	}
	later := at.notes[at.index:]
	if at.found() {
		later = later[1:]
	} else {
		s.count++
	}
	text := at.text[:at.from] + lengthOf(it.key) + it.key + lengthOf(it.value) + it.value + at.text[at.to:]
	if it.key < at.first {
		s.pages.Delete(at.page)
	}
	s.store(text, slices.Concat(at.notes[:at.index], []Note{it.note}, later))
}

// store makes a page of some records, or several if they are too many. The pages
// replace any that start with the same key.
func (s *shelf[Note]) store(text string, notes []Note) {
	if len(text) <= s.pageBytes || len(notes) == 1 {
		s.pages.Set(newPage(text, notes))
		return
	}
	f, half := fields(text), len(notes)/2
	for range 2 * half {
		f.text()
	}
	s.store(strings.Clone(text[:len(text)-len(f)]), slices.Clone(notes[:half]))
	s.store(strings.Clone(string(f)), slices.Clone(notes[half:]))
}

func (s *shelf[Note]) delete(key string) {
	at := s.seek(key)
	if !at.found() {
		return
	}
	if s.count--; at.index == 0 {
		s.pages.Delete(at.page)
	}
	if len(at.notes) == 1 {
		return
	}
	// If one side is empty, + gives the other as it is, which would keep the old page.
	rest := newPage(strings.Clone(at.text[:at.from]+at.text[at.to:]), without(at.notes, at.index))
	if s.pages.Set(rest); len(rest.text) < s.pageBytes/4 {
		s.merge(rest)
	}
}

// merge joins a page with a neighbour, if the two fit one.
func (s *shelf[Note]) merge(p page[Note]) {
	for _, walk := range []func(page[Note], func(page[Note]) bool){s.pages.Descend, s.pages.Ascend} {
		left, right := p, p
		walk(p, func(other page[Note]) bool {
			right = other
			return other.first == p.first
		})
		if right.first < left.first {
			left, right = right, left
		}
		if left.first != right.first && len(left.text)+len(right.text) <= s.pageBytes {
			s.pages.Delete(right)
			s.store(left.text+right.text, slices.Concat(left.notes, right.notes))
			return
		}
	}
}

// from yields the records in order, starting at a key.
func (s *shelf[Note]) from(key string) iter.Seq[item[Note]] {
	return func(yield func(item[Note]) bool) {
		at := s.seek(key)
		s.pages.Ascend(at.page, func(p page[Note]) bool {
			f := fields(p.text[at.from:])
			for _, note := range p.notes[at.index:] {
				if !yield(item[Note]{f.text(), f.text(), note}) {
					return false
				}
			}
			at.index, at.from = 0, 0
			return true
		})
	}
}

// share estimates the part of the records that come before a key, from 0 to 1.
func (s *shelf[Note]) share(key string) float64 {
	at, n := s.seek(key), s.pages.Len()
	if n == 0 {
		return 0
	}
	before := sort.Search(n, func(i int) bool {
		p, _ := s.pages.GetAt(i)
		return p.first >= at.first
	})
	return (float64(before) + float64(at.index)/float64(len(at.notes))) / float64(n)
}

// A loader fills an empty shelf with records in order. It breaks pages where an earlier
// shelf does, and shares the text of those that are the same.
type loader[Note any] struct {
	shelf, earlier *shelf[Note]
	text           []byte
	notes          []Note
	last           string
}

// add reports whether the record came in order.
func (l *loader[Note]) add(it item[Note]) bool {
	if l.shelf.count > 0 && it.key <= l.last {
		return false
	}
	size := len(lengthOf(it.key)) + len(it.key) + len(lengthOf(it.value)) + len(it.value)
	if _, breaks := l.earlier.pages.Get(page[Note]{first: it.key}); breaks || len(l.text)+size > l.shelf.pageBytes {
		l.flush()
	}
	l.text, l.notes, l.last = appendTexts(l.text, it.key, it.value), append(l.notes, it.note), it.key
	l.shelf.count++
	return true
}

// flush ends a page. It must follow the last record.
func (l *loader[Note]) flush() {
	if len(l.notes) == 0 {
		return
	}
	p := newPage(string(l.text), slices.Clone(l.notes))
	if old, _ := l.earlier.pages.Get(p); old.text == p.text {
		p.first, p.text = old.first, old.text
	}
	l.shelf.pages.Load(p)
	l.text, l.notes = l.text[:0], l.notes[:0]
}
