package catalog

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func wantShelf(t *rapid.T, s *shelf[int], model map[string]item[int], from string) {
	var want []item[int]
	for _, key := range slices.Sorted(maps.Keys(model)) {
		if key >= from {
			want = append(want, model[key])
		}
	}
	if got := slices.Collect(s.from(from)); !slices.Equal(got, want) || s.count != len(model) {
		t.Fatalf("from %q it has %v, and %d in all; want %v of %d", from, got, s.count, want, len(model))
	}
	wanted, there := model[from]
	if got, ok := s.get(from); got != wanted || ok != there {
		t.Fatalf("%q is %v, want %v", from, got, wanted)
	}
	if share := s.share(from); share < 0 || share > 1 || (share == 0) != (len(want) == len(model)) || len(model) > 0 && (share == 1) != (len(want) == 0) {
		t.Fatalf("%d of %d come before %q, which makes %v", len(model)-len(want), len(model), from, share)
	}
	s.pages.Scan(func(p page[int]) bool {
		if len(p.notes) > 1 && len(p.text) > s.pageBytes {
			t.Fatalf("a page of %d records has %d bytes", len(p.notes), len(p.text))
		}
		return true
	})
}

func TestShelfIsASortedMapWithViews(t *testing.T) {
	keys := rapid.StringOfN(rapid.RuneFrom([]rune("abc")), 0, 4, -1)
	values := rapid.OneOf(keys, rapid.StringN(0, 200, -1))
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{1, 30, 300}).Draw(t, "page")
		s, model := newShelf[int](size), map[string]item[int]{}
		view, viewed := s.view(), maps.Clone(model)
		t.Repeat(map[string]func(*rapid.T){
			"set": func(t *rapid.T) {
				for _, key := range rapid.SliceOf(keys).Draw(t, "keys") {
					it := item[int]{key, model[key].value, rapid.Int().Draw(t, "note")}
					if rapid.Bool().Draw(t, "anew") {
						it.value = values.Draw(t, "value")
					}
					s.set(it)
					model[key] = it
				}
			},
			"delete": func(t *rapid.T) {
				for _, key := range rapid.SliceOf(keys).Draw(t, "keys") {
					s.delete(key)
					delete(model, key)
				}
			},
			"view": func(*rapid.T) { view, viewed = s.view(), maps.Clone(model) },
			"load": func(t *rapid.T) {
				loaded := newShelf[int](size)
				l := loader[int]{shelf: &loaded, earlier: &view}
				for it := range s.from("") {
					if !l.add(it) || l.add(it) {
						t.Fatalf("%q is not taken exactly once", it.key)
					}
				}
				l.flush()
				s = loaded
			},
			"": func(t *rapid.T) {
				for _, from := range []string{"", keys.Draw(t, "from")} {
					wantShelf(t, &s, model, from)
					wantShelf(t, &view, viewed, from)
				}
			},
		})
	})
}
